import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime
from sklearn.metrics import roc_auc_score

from ap_ml.ideology.ideal_points import fit_ideal_points
from ap_ml.ideology.optimised import log_posterior
from ap_ml.ideology.sampled import Sampling
from benchmarks.ideal_points import simulated, user_scores
from helpers import cli, write_csv


def test_the_gradient_is_that_of_the_log_posterior():
    problem, _ = simulated(80, 8, 0)
    values = np.random.default_rng(0).normal(0, 0.5, 17)
    numeric = approx_fprime(values, lambda tried: log_posterior(problem, tried)[0])
    assert log_posterior(problem, values)[1] == pytest.approx(numeric, abs=1e-3)


def test_map_recovers_scores_with_honest_errors_and_a_true_zero_among_lopsided_users():
    problem, truth = simulated(3000, 100, -1, red_share=0.15)
    scores, errors = fit_ideal_points(problem)[0].user_scores(problem.graph)
    assert np.corrcoef(scores, truth)[0, 1] > 0.9
    assert np.mean((scores > 0) == (truth > 0)) > 0.96
    residuals = scores - np.polyval(np.polyfit(truth, scores, 1), truth)
    assert np.mean(np.abs(residuals) < 1.96 * errors) > 0.9


@pytest.mark.slow
def test_map_agrees_with_nuts_which_warns_of_short_chains():
    problem, _ = simulated(150, 30, 0)
    scale, solution = fit_ideal_points(problem, Sampling(chains=2, warmup=100, draws=60))
    assert (
        np.corrcoef(scale.user_scores(problem.graph, solution)[0], user_scores(problem))[0, 1]
        > 0.98
    )
    assert set(solution.diagnostics) == {
        "largest_r_hat",
        "smallest_effective_sample",
        "divergences",
    }
    assert any("effective sample size" in warning for warning in solution.warnings)


def scores_from(tmp_path, header, edges, sign=1):
    listed = [(1, "Left", -sign), (2, "Right", sign), (3, "Island", 2 * sign), (4, "Unscored", "")]
    elites = write_csv(tmp_path / "elites.csv", "user_id,screen_name,phi", listed)
    rows = cli(
        "ideal-points", write_csv(tmp_path / "edges.csv", header, edges), "--elites", elites
    ).csv()
    return {
        (row["role"], row["user_id"]): float(row["score"]) if row["score"] else None for row in rows
    }


@pytest.mark.parametrize("sign", [1, -1])
def test_the_file_fixes_the_sign_in_each_disconnected_part(tmp_path, sign):
    edges = [(f"l{n}", "@LEFT") for n in range(9)] + [
        (f"r{n}", e) for n in range(3) for e in (2, 4)
    ]
    edges += [
        ("both", 1),
        ("both", 2),
        ("via unscored", 4),
        ("islander", 3),
        ("lost", 99),
        (1, "left"),
    ]
    scores = scores_from(tmp_path, "user_id,elite_id", edges, sign)
    assert sign * scores["user", "l0"] < 0 < sign * scores["user", "r0"]
    assert all(
        sign * scores[key] > 0
        for key in (("user", "via unscored"), ("user", "islander"), ("elite", "4"))
    )
    assert scores["user", "lost"] is None and ("user", "1") not in scores


def test_the_cut_applies_to_counts_and_may_leave_nothing(tmp_path):
    header = "user_id,elite_id,count"
    assert set(scores_from(tmp_path, header, [("a", 1, 6), ("a", "left", 4), ("b", 2, 9)])) == {
        ("user", "a"),
        ("elite", "1"),
    }
    assert scores_from(tmp_path, header, [("b", 2, 9)]) == scores_from(tmp_path, header, []) == {}


def test_real_follows_separate_the_parties(real_data):
    folder = real_data / "ideology"
    rows = cli(
        "ideal-points", folder / "follows.csv", "--elites", folder / "mccabe_elites_phi_2021.tsv"
    ).csv()
    scores = {row["user_id"]: row["score"] for row in rows if row["role"] == "user"}
    known = pd.read_csv(folder / "follows_user_party.csv")
    auc = roc_auc_score(known.party == "R", [float(scores[user]) for user in known.user_id])
    print(f"AUC {auc:.4f}")
    assert len(known) == 205 and auc >= 0.96
