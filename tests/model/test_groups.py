from pathlib import Path

import numpy as np
import pytest

from ap_platform.api import Model, Panel, estimate, estimate_groups, random_network, simulate_users
from ap_platform.model.dynamics.stochastic import population
from helpers import cli, random_panel, write_panel

EXAMPLES = Path(__file__).parents[2] / "examples" / "five-groups"


def test_two_groups_with_shared_parameters_equal_the_two_party_fit():
    panel = random_panel(0)
    fit, groups = estimate(panel), estimate_groups(panel, shared=True)
    assert groups.values == pytest.approx(
        np.array([[fit.alpha, -fit.beta, fit.delta], [-fit.beta, fit.alpha, fit.delta]])
    )
    assert groups.low[1] == pytest.approx([-fit.beta_high, fit.alpha_low, fit.delta_low], abs=0.01)


def test_a_two_group_file_gives_the_two_party_trajectory(tmp_path):
    (tmp_path / "model.toml").write_text(
        "groups = ['blue', 'red']\nshares = [0.75, 0.25]\ninertia = [1, 1]\nstart = [0.9, 0.8]\n"
        "emotions = [[4, -0.5], [-0.5, 4]]"
    )
    flags = "--alpha 4 --beta 0.5 --delta 1 --red-share 0.25 --start 0.9 0.8"
    assert (
        cli("simulate", "--model", tmp_path / "model.toml").csv()
        == cli("simulate", *flags.split()).csv()
    )
    (tmp_path / "model.toml").write_text("groups = ['blue']")
    assert (
        "model.toml: shares is required"
        in cli("simulate", "--model", tmp_path / "model.toml").refusal()
    )


def test_a_five_group_matrix_is_recovered():
    rng = np.random.default_rng(0)
    model = Model(rng.uniform(-2, 2, (5, 5)) + 3 * np.eye(5), rng.uniform(0.5, 1.5, 5), [0.2] * 5)
    group, stance = population(model, [0.9, 0.3, 0.5, 0.7, 0.1], 15_000)
    network = random_network(group, 6, homophily=0.2)
    panel = Panel.from_history(simulate_users(model, group, stance, 15, network), group)
    fit = estimate_groups(panel, network)
    assert (fit.status == "ok").all() and fit.inertia == pytest.approx(model.inertia, abs=0.05)
    assert fit.emotions == pytest.approx(model.emotions, abs=0.25)


def test_entries_that_the_data_cannot_identify_are_named(tmp_path):
    model = Model(3 * np.eye(3), [1, 1, 1], [0.4, 0.3, 0.3])
    group, stance = population(model, [0.9, 0.5, 0.2], 3000)
    apart = random_network(group, 8, homophily=1)
    panel = Panel.from_history(simulate_users(model, group, stance, 8, apart), group)
    fit = estimate_groups(panel, apart)
    assert np.array_equal(np.isnan(fit.emotions), ~np.eye(3, dtype=bool))
    assert (
        np.diag(fit.emotions) == pytest.approx(3, abs=0.4) and "not identified" in fit.status[0, 1]
    )

    path = write_panel(tmp_path / "panel.csv", panel.subset(panel.interval < 2), ["a", "b", "c"])
    assert "--groups" in cli("estimate", path).refusal()
    entries = cli("estimate", path, "--groups", "--format", "json").json()
    assert len(entries) == 12 and not any(entry["status"] == "ok" for entry in entries)


@pytest.mark.parametrize(("name", "sides"), [("one-extreme", "11110"), ("horseshoe", "01110")])
def test_the_examples_show_the_papers_two_outcomes(name, sides):
    _, *shares = cli("simulate", "--model", EXAMPLES / f"{name}.toml").csv()[-1].values()
    assert list(map(float, shares)) == pytest.approx(list(map(int, sides)), abs=0.05)
    points = cli("equilibria", "--model", EXAMPLES / f"{name}.toml", "--format", "json").json()
    [end] = [point for point in points["fixed_points"] if point["is_destination"]]
    assert end["is_stable"] and end["shares"] == pytest.approx(list(map(int, sides)), abs=0.05)
