import numpy as np
import pytest

from ap_platform.api import Network, Panel, estimate, random_network, simulate_users
from ap_platform.files import columns
from ap_platform.model.dynamics.paper import TABLE_1
from ap_platform.model.dynamics.stochastic import group_shares, population
from ap_platform.model.network import network_cells
from helpers import cli, random_panel, write_csv, write_panel

CASE = TABLE_1["lockdowns", "all"]
TRUTH = [CASE.alpha, CASE.beta, CASE.delta]


def values(fit):
    return [fit.alpha, fit.beta, fit.delta]


@pytest.mark.parametrize("neighbours", ["both", "current"])
@pytest.mark.parametrize("exposure", ["degree", "fraction"])
def test_on_a_complete_graph_case_1_equals_case_2(exposure, neighbours):
    panel, choices = random_panel(0, 200), {"exposure": exposure, "neighbours": neighbours}
    everyone = Network.from_edges(*np.triu_indices(200, 1), 200)
    expected = estimate(panel, **choices).as_row() | {"n_isolated": 0}
    assert estimate(panel, everyone, **choices).as_row() == pytest.approx(expected, abs=1e-7)


def test_case_1_recovers_the_truth_under_homophily_where_case_2_does_not():
    group, stance = population(CASE.model, CASE.start, 12_000)
    network = random_network(group, 10, homophily=0.8)
    panel = Panel.from_history(simulate_users(CASE.model, group, stance, 23, network), group)
    fit = estimate(panel, network)
    assert values(fit) == pytest.approx(TRUTH, abs=0.08) and fit.alpha_low < fit.alpha
    assert values(estimate(panel)) != pytest.approx(TRUTH, abs=0.5)


def test_exposures_equal_a_count_over_each_egos_earlier_neighbours():
    panel, rng = random_panel(1, 60), np.random.default_rng(0)
    source, target, since = rng.integers([[60], [60], [8]], size=(3, 300))
    cells, n_isolated = network_cells(panel, Network.from_edges(source, target, 60, True, since))
    seen = {(u, t): (g, s) for u, t, g, s in zip(*vars(panel).values(), strict=True)}
    egos = {key: value for key, value in seen.items() if (key[0], key[1] + 1) in seen}
    expected = []
    for (user, time), (_, stance) in egos.items():
        earlier = set(target[(source == user) & (since <= time)]) - {user}
        if near := [egos[other, time] for other in earlier if (other, time) in egos]:
            net = [sum(2 * s - 1 for g, s in near if g == group) for group in (0, 1)]
            expected.append((time, *(np.array(net) * (1 - 2 * stance) / len(near)).round(9)))
    found = np.repeat(
        np.column_stack([cells.interval, cells.x.round(9)]), cells.trials.astype(int), 0
    )
    assert sorted(map(tuple, found)) == sorted(expected)
    assert n_isolated == len(egos) - len(expected) > 0


@pytest.mark.parametrize("case", [TABLE_1["masking", "all"], CASE])
def test_one_user_at_a_time_follows_the_ode(case):
    group, stance = population(case.model, case.start, 20_000)
    runs = [simulate_users(case.model, group, stance, 40, update="one", seed=n) for n in range(10)]
    mean = np.mean([group_shares(history, group) for history in runs], axis=0)
    assert np.abs(mean - case.trajectory(40).shares).max() < 0.02


@pytest.mark.parametrize("update", ["one", "all"])
def test_a_complete_network_simulates_as_no_network_does(update):
    group, stance = population(CASE.model, CASE.start, 80)
    everyone = Network.from_edges(*np.triu_indices(80, 1), 80)
    first, second = (
        simulate_users(CASE.model, group, stance, 9, n, update) for n in (None, everyone)
    )
    assert np.array_equal(first, second)
    assert not np.array_equal(first, simulate_users(CASE.model, group, stance, 9, None, update, 1))


def test_the_ode_fails_on_a_segregated_network():
    flags = "--alpha 3.76 --beta 0.75 --delta 0.91 --red-share 0.43 --start 0.7 0.7 --until 40"
    ode = cli("simulate", *flags.split()).csv()
    users = cli(
        "simulate", *flags.split(), "--users", 4000, "--degree", 10, "--homophily", 0.9
    ).csv()
    assert float(ode[-1]["red"]) < 0.2 and float(users[-1]["red"]) > 0.8


def test_the_command_reads_edges_by_either_reader(tmp_path, monkeypatch):
    panel = random_panel(2)
    ends = np.random.default_rng(0).integers(600, size=(5000, 2))
    edges = write_csv(tmp_path / "edges.csv", "source,target", [*ends.tolist(), (1, "stranger")])
    command = (
        "estimate",
        write_panel(tmp_path / "panel.csv", panel),
        "--edges",
        edges,
        "--format",
        "json",
    )
    for limit, flags in ((columns.LARGE_BYTES, []), (0, []), (0, ["--directed"])):
        monkeypatch.setattr(columns, "LARGE_BYTES", limit)
        result = cli(*command, *flags)
        expected = estimate(panel, Network.from_edges(*ends.T, 600, directed=bool(flags))).as_row()
        assert {key: result.json()[key] for key in expected} == pytest.approx(expected, abs=1e-6)
        assert result.json()["network"] == "observed" and "left out 1 edges" in result.err
    assert "complete graph only" in cli(*command, "--label-error", 0.1).refusal()
    write_csv(edges, "source,target", [(1, 2), ("1.2E+18", 3)])
    assert "edges.csv, line 3" in cli(*command).refusal()
    write_csv(edges, "source,target", [("a", "b")])
    assert "Check the ids" in cli(*command).refusal()
