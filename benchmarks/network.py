"""Case 1 at scale, the simulator beside networkx, and how far off the complete graph can be."""

import math
import random

import networkx as nx
import numpy as np

from ap_platform.api import Network, Panel, Scenario, estimate, random_network, simulate_users
from ap_platform.model.dynamics.paper import TABLE_1
from ap_platform.model.dynamics.stochastic import group_shares, population
from benchmarks.common import peak_gigabytes, timed

CASE = TABLE_1["lockdowns", "all"]


def world(n_users: int, degree: float, homophily: float) -> tuple[np.ndarray, np.ndarray, Network]:
    group, stance = population(CASE.model, CASE.start, n_users)
    return group, stance, random_network(group, degree, homophily)


def networkx_loop(graph: nx.Graph, case: Scenario, steps: int) -> None:
    users = list(graph)
    for _ in range(steps * len(users)):
        user = random.choice(users)
        own, u = graph.nodes[user], 0.0
        for other in graph.neighbors(user):
            theirs = graph.nodes[other]
            feeling = case.alpha if theirs["group"] == own["group"] else -case.beta
            u += feeling * (2 * theirs["stance"] - 1)
        logit = (1 - 2 * own["stance"]) * u / max(graph.degree(user), 1) - case.delta
        if random.random() < 1 / (1 + math.exp(-logit)):
            own["stance"] = 1 - own["stance"]


def at_scale() -> None:
    group, stance, network = world(1_000_000, 40, 0.6)
    history = simulate_users(CASE.model, group, stance, 23, network)
    source, target = (ends.astype(np.int64) for ends in network.adjacency.nonzero())
    source, target = source[source < target], target[source < target]
    del network
    seconds, fit = timed(
        lambda: estimate(
            Panel.from_history(history, group), Network.from_edges(source, target, len(group))
        )
    )
    print(
        f"Case 1: {len(group):,} users, {len(source):,} edges, 24 intervals: {seconds:.0f} s, "
        f"{peak_gigabytes():.1f} GB; α β δ = {fit.alpha:.3f} {fit.beta:.3f} {fit.delta:.3f}"
    )


def simulator_speed() -> None:
    group, stance, network = world(50_000, 20, 0.6)
    graph = nx.from_scipy_sparse_array(network.adjacency)
    for name, values in (("group", group), ("stance", stance)):
        nx.set_node_attributes(graph, dict(enumerate(values.tolist())), name)
    plain = 5 / timed(lambda: networkx_loop(graph, CASE, 5))[0]
    compiling, _ = timed(lambda: simulate_users(CASE.model, group, stance, 1, network, "one"))
    print(f"Simulator, 50,000 users of degree 20 (compiling takes {compiling:.1f} s, once)")
    print(f"  networkx loop  {plain * len(group):12,.0f} updates/s")
    for update in ("one", "all"):
        rate = (
            100
            / timed(lambda u=update: simulate_users(CASE.model, group, stance, 100, network, u))[0]
        )
        print(f"  update={update}     {rate * len(group):12,.0f} updates/s  {rate / plain:.0f}x")


def against_the_complete_graph() -> None:
    print(f"Sparse graphs, 50,000 users; the truth is {CASE.alpha} {CASE.beta} {CASE.delta}")
    print(f"  the ODE's shares at time 50: {CASE.trajectory(50).shares[-1].round(2)}")
    for degree, homophily in ((200, 0), (10, 0), (10, 0.5), (10, 0.9)):
        group, stance, network = world(50_000, degree, homophily)
        panel = Panel.from_history(simulate_users(CASE.model, group, stance, 23, network), group)
        fits = (estimate(panel, network), estimate(panel))
        one, two = (f"{fit.alpha:.2f} {fit.beta:.2f} {fit.delta:.2f}" for fit in fits)
        end = group_shares(simulate_users(CASE.model, group, stance, 50, network, "one"), group)[-1]
        graph = f"degree {degree:3}, homophily {homophily:3}"
        print(f"  {graph}: case 1 {one}; case 2 {two}; users at time 50 {end.round(2)}")


if __name__ == "__main__":
    at_scale()
    simulator_speed()
    against_the_complete_graph()
