import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ap_platform.api import Scenario, counterfactuals, fixed_points, tipping_points, trajectory
from ap_platform.model.dynamics.equilibria import is_divided
from ap_platform.model.dynamics.paper import TABLE_1
from helpers import cli

NEAR_TIPPING = "--alpha 5.08 --beta 1.05 --delta 0.8 --red-share 0.49 --start 0.7 0.7"


@pytest.mark.parametrize(
    ("k", "end"), [(-1, (0.986, 0.986)), (0, (0.969, 0.5)), (1, (0.986, 0.014))]
)
def test_the_sweep_matches_the_reference_values(k, end):
    scenario = counterfactuals(TABLE_1["masking", "all"])[f"beta = {k} alpha"]
    assert scenario.trajectory().shares[-1] == pytest.approx(end, abs=6e-4)


def test_hate_alone_keeps_a_divided_start_divided():
    scenarios = counterfactuals(Scenario(3, 5, 1, 0.5, (0.8, 0.6)))
    assert scenarios["alpha = 0, shared start"].start == pytest.approx((0.7, 0.7))
    assert is_divided(scenarios["alpha = 0, divided start"].trajectory().shares[-1])


def test_lockdown_partisans_tip_between_48_and_49_percent_and_simulate_says_so():
    found = cli("equilibria", *NEAR_TIPPING.split(), "--format", "json").json()
    assert 0.48 < found["tipping_red_share"] < 0.49 and not found["ends_divided"]
    assert "near a tipping point" in cli("simulate", *NEAR_TIPPING.split()).err
    assert not cli("simulate", *NEAR_TIPPING.replace("0.49", "0.2").split()).err


@pytest.mark.parametrize("case", TABLE_1.values())
def test_the_outcome_flips_across_the_tipping_beta(case):
    tipping = tipping_points(case)
    step = 0.01 * np.sign(tipping.beta_change)
    before, after = (
        is_divided(replace(case, beta=tipping.tipping_beta + k * step).trajectory(2000).shares[-1])
        for k in (-1, 1)
    )
    assert before == tipping.ends_divided != after


def test_fixed_points_rest_and_only_the_stable_ones_attract():
    case = TABLE_1["lockdowns", "partisans"]
    points = fixed_points(case.model, case.start)
    assert (len(points), sum(point.is_stable for point in points)) == (9, 4)
    for point in points:
        assert np.abs(case.model.rate(np.array(point.shares))).max() < 1e-9
        end = trajectory(case.model, np.add(point.shares, [1e-3, -2e-3]), 1000).shares[-1]
        assert np.allclose(end, point.shares, atol=1e-4) == point.is_stable
    [destination] = [point for point in points if point.is_destination]
    assert destination.shares == pytest.approx((0.9087, 0.8575), abs=1e-3)


def test_one_command_redraws_the_papers_figures(tmp_path):
    runpy.run_path(Path(__file__).parents[2] / "examples/figures/rebuild.py")["main"](tmp_path)
    assert len(list(tmp_path.glob("sweep-*.svg"))) == 4
    assert (tmp_path / "trajectories.svg").read_text().count("mark-line") == 8
    assert "Definition 2" in (tmp_path / "definitions-shared-start.svg").read_text()
