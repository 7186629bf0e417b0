"""False alarms, coverage and power of the estimator `leanings`, in worlds with no network."""

import argparse
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ap_platform.actions.demo.world import TRUTH, Design, make_world
from ap_platform.api import Fit, Panel, estimate
from benchmarks.worlds import World, simulate

CAUSE = "cases"


@dataclass(frozen=True)
class Upheaval:
    """What `World` lacks: passing shocks, a start far from equilibrium, and a measured cause."""

    alpha: float = 0
    beta: float = 0
    delta: float = 0.9
    n_users: int = 2000
    n_intervals: int = 24
    posting: str = "always"
    is_skewed: bool = False
    drift: float = 0
    shocks: tuple[float, float] = (0, 0)  # By group, and new in every interval.
    start: tuple[float, float] | None = None  # Shares in favour, whatever the users' leanings.
    cause: float = 0  # The effect on blue of a covariate that comes in waves.
    label_error: float = 0


def simulate_upheaval(world: Upheaval, seed: int) -> Panel:
    rng, n = np.random.default_rng(seed), world.n_users
    group = (rng.random(n) < 0.4).astype(int)
    side = 1 - 2 * group
    own = side * (rng.exponential(1, n) - 1) if world.is_skewed else rng.normal(0, 1, n)
    leaning = own + np.where(group, -0.3, 0.4)
    chance = {"always": 1, "half": 0.5, "rarely": rng.beta(0.8, 1.6, n)}[world.posting]
    opening = expit(leaning) if world.start is None else np.array(world.start)[group]
    spin, phase = np.where(rng.random(n) < opening, 1, -1), rng.uniform(0, 2 * np.pi)
    written, causes = [], []
    for t in range(-8 if world.start is None else 0, world.n_intervals):
        posts, cause = rng.random(n) < chance, np.sin(0.7 * t + phase) * (group == 0)
        written.append(posts * spin * np.where(rng.random(n) < world.label_error, -1, 1))
        causes.append(cause)
        net, others = np.bincount(group, posts * spin, 2), np.maximum(posts.sum() - posts, 1)
        pull = (world.alpha * (net[group] - posts * spin) - world.beta * net[1 - group]) / others
        outside = world.drift * side * t / world.n_intervals + rng.normal(0, world.shocks)[group]
        logit = pull + world.delta * spin + leaning + outside + world.cause * cause
        spin = np.where(rng.random(n) < expit(logit), 1, -1)
    spins, values = (np.array(each[-world.n_intervals :]).T for each in (written, causes))
    user, interval = at = np.nonzero(spins)
    columns = {CAUSE: values[at]} if world.cause else {}
    return Panel.from_arrays(user, interval, group[user], spins[at] > 0, columns)


@dataclass(frozen=True)
class Case:
    truth: tuple[float, float, float]
    draw: Callable[[int], Panel]

    def fit(self, seed: int) -> Fit:
        panel = self.draw(seed)
        # In these worlds everyone who posts is seen, whether or not they post again.
        return estimate(
            panel, estimator="leanings", neighbours="current", covariates=list(panel.columns)
        )


def steady(**settings) -> Case:
    world = World(**{"degree": 0, "n_users": 2000} | settings)
    return Case((world.alpha, world.beta, world.delta), lambda seed: simulate(world, seed).panel())


def upheaval(**settings) -> Case:
    world = Upheaval(**settings)
    return Case((world.alpha, world.beta, world.delta), lambda seed: simulate_upheaval(world, seed))


def demo(issue: str) -> Case:
    def draw(seed: int) -> Panel:
        world = make_world(Design(), np.random.default_rng(seed))
        return Panel.from_history(world.stances[issue], world.group)

    return Case(tuple(TRUTH[issue].values()), draw)


FAR = (0.1, 0.8)
CASES = {
    "leanings": steady(),
    "drift-small": steady(drift=1, is_skewed=True, n_users=500, n_intervals=12),
    "drift-half": steady(drift=1, posting="half", n_users=1000, n_intervals=40),
    "drift-large": steady(
        drift=1, is_skewed=True, posting="rarely", n_users=20_000, n_intervals=12
    ),
    "shocks": upheaval(shocks=(0.3, 0.3), drift=1, n_users=1000, n_intervals=12),
    "shocks-long": upheaval(shocks=(0.5, 0.5), n_users=500, n_intervals=40),
    "far": upheaval(start=FAR, is_skewed=True, posting="rarely", n_users=8000, n_intervals=16),
    "news": steady(news=0.3),
    "news-short": steady(news=0.5, drift=1, posting="half", n_intervals=12),
    "far-errors": upheaval(start=FAR, label_error=0.1, n_intervals=16),
    "influence": steady(alpha=2, beta=0.8, posting="half"),
    "influence-cause": upheaval(alpha=1.5, beta=0.8, cause=0.6),
    "demo-masking": demo("masking"),
}


def summary(case: Case, seeds: range) -> dict[str, float]:
    """Shares are of the runs with an estimate. With no influence, a finding is a false alarm."""
    fits = [fit for seed in seeds if (fit := case.fit(seed)).status == "ok"]
    values, low, high = (
        np.array([fit.values(end) for fit in fits]).reshape(-1, 3) for end in ("", "_low", "_high")
    )
    is_found, is_held = (low > 0) | (high < 0), (low <= case.truth) & (case.truth <= high)
    found = {"declined": 1 - len(fits) / len(seeds), "either": is_found[:, :2].any(axis=1).mean()}
    for at, name in enumerate("αβδ"):
        found |= {name: values[:, at].mean(), f"±{name}": np.median(high - low, axis=0)[at] / 2}
        found |= {f"{name} found": is_found[:, at].mean(), f"{name} held": is_held[:, at].mean()}
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("worlds", nargs="*", help=f"of {', '.join(CASES)}; all by default")
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    given = parser.parse_args()
    print(
        "| World | True α, β | Mean α, β, δ | Half-width α, β | Found α, β | Either "
        "| Held α, β, δ | Declined | Seconds a run |\n" + "|---" * 9 + "|"
    )
    for name in given.worlds or CASES:
        case, started = CASES[name], time.process_time()
        s = summary(case, range(given.first_seed, given.first_seed + given.runs))
        print(
            f"| {name} | {case.truth[0]:g}, {case.truth[1]:g} "
            f"| {s['α']:.2f}, {s['β']:.2f}, {s['δ']:.2f} | {s['±α']:.2f}, {s['±β']:.2f} "
            f"| {s['α found']:.1%}, {s['β found']:.1%} | {s['either']:.1%} "
            f"| {s['α held']:.0%}, {s['β held']:.0%}, {s['δ held']:.0%} | {s['declined']:.1%} "
            f"| {(time.process_time() - started) / given.runs:.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
