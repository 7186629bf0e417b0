"""A simulation study of the intervals, the influence test and the correction for label error."""

import argparse
from dataclasses import replace

import numpy as np
from scipy.special import expit

from ap_platform.api import Fit, Panel, Scenario, estimate, simulate_users
from ap_platform.model.arrays import Floats
from ap_platform.model.cells import Cells, cells_from_counts, exposure_to_others
from ap_platform.model.dynamics.paper import TABLE_1
from ap_platform.model.dynamics.stochastic import population
from ap_platform.model.estimators.corrected import Observed, fit_corrected
from ap_platform.model.estimators.influence import SIGNIFICANCE, influence_p
from ap_platform.model.estimators.plain import fit_cells
from ap_platform.model.label_error import ErrorRates

N_USERS, N_INTERVALS, SHOCK = 50_000, 24, 0.15
GROUP, STANCE = np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1])


def tables(
    case: Scenario, rng: np.random.Generator, shock: float = 0, lean: tuple[float, float] = (0, 0)
) -> Floats:
    """Users by interval, group, stance and next stance. Alike users switch by one binomial draw.

    `lean` is a stable pull on each group that owes nothing to other users.
    """
    sizes = np.round(case.model.shares * N_USERS).astype(int)
    favor, history = rng.binomial(sizes, case.start), []
    for _ in range(N_INTERVALS - 1):
        counts = np.column_stack([sizes - favor, favor])
        x = exposure_to_others(np.tile(counts.astype(float), (4, 1, 1)), GROUP, STANCE, "degree")
        outside = (1 - 2 * STANCE) * (lean + rng.normal(0, shock, 2))[GROUP]
        logit = (case.model.emotions[GROUP] * x).sum(axis=1) + outside - case.delta
        moved = rng.binomial(counts, expit(logit).reshape(2, 2))[..., None]
        history.append(np.where(np.eye(2), counts[..., None] - moved, moved))
        favor = history[-1][..., 1].sum(axis=1)
    return np.array(history)


def cells_of(table: Floats) -> Cells:
    trials, switches = table.sum(axis=-1) * 1.0, table[..., [0, 1], [1, 0]] * 1.0
    return cells_from_counts(
        np.arange(len(table)), trials, switches, trials, "degree"
    ).two_parties()


def columns(fits: list[Fit], suffix: str = "") -> Floats:
    return np.array([fit.values(suffix) for fit in fits])


def truth_of(case: Scenario) -> Floats:
    return np.array([case.alpha, case.beta, case.delta])


def coverage(case: Scenario, runs: int, rng: np.random.Generator) -> dict[str, Floats]:
    """Widths are relative to ±1.96 standard deviations of the estimates."""
    fits, truth = (
        [fit_cells(cells_of(tables(case, rng, SHOCK))) for _ in range(runs)],
        truth_of(case),
    )
    values, low, high = columns(fits), columns(fits, "_low"), columns(fits, "_high")
    return {
        "covered": ((low <= truth) & (truth <= high)).mean(axis=0),
        "width": (high - low).mean(axis=0) / (2 * 1.96 * values.std(axis=0)),
        "paper's covered": (np.abs(values - truth) <= 1.96 * columns(fits, "_se")).mean(axis=0),
    }


def rejections(case: Scenario, runs: int, rng: np.random.Generator, **world: object) -> float:
    found = (influence_p(cells_of(tables(case, rng, **world))) for _ in range(runs))
    return float(np.mean([p is not None and p < SIGNIFICANCE for p in found]))


def worlds_without_influence() -> dict[str, tuple[Scenario, dict[str, object]]]:
    """Blue is for at 92% and red at 60%, through a stable lean alone."""
    lean = (np.log(0.92 / 0.08), np.log(0.6 / 0.4))
    fresh = Scenario(0, 0, 0, 0.18, (0.92, 0.6))
    sticky = replace(fresh, delta=1, start=(0.5, 0.5))
    return {
        "stances drawn afresh": (fresh, {"lean": lean}),
        "the same, with shocks": (fresh, {"lean": lean, "shock": SHOCK}),
        "inertia and a drift to rest, with shocks": (sticky, {"lean": lean, "shock": SHOCK}),
    }


def mislabelled(case: Scenario, seed: int, stances: float = 0, groups: float = 0) -> Panel:
    rng = np.random.default_rng([seed, 1])
    group, stance = population(case.model, case.start, N_USERS, seed)
    history = simulate_users(case.model, group, stance, N_INTERVALS - 1, seed=seed)
    flipped = history ^ (rng.random(history.shape) < stances)
    return Panel.from_history(flipped, group ^ (rng.random(N_USERS) < groups))


def under_label_error(case: Scenario, runs: int) -> tuple[list[Fit], list[Fit]]:
    plain, corrected = [], []
    for seed in range(runs):
        panel = mislabelled(case, seed, stances=0.1)
        plain.append(estimate(panel))
        seen = Observed.from_panel(panel)
        corrected.append(fit_corrected(plain[-1], seen, ErrorRates.symmetric(0.1)))
    return plain, corrected


def _three(values: Floats, digits: int = 2) -> str:
    return " ".join(f"{value:.{digits}f}" for value in values)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500)
    runs, rng = parser.parse_args().runs, np.random.default_rng(0)
    print(f"Intervals for α β δ: {runs} runs a case, {N_USERS:,} users, shocks of sd {SHOCK}")
    results = {", ".join(name): coverage(case, runs, rng) for name, case in TABLE_1.items()}
    each = list(results.values())
    results["pooled"] = {key: np.mean([one[key] for one in each], axis=0) for key in each[0]}
    for name, result in results.items():
        print(f"  {name:22}", *(f" {key} {_three(value, 3)}" for key, value in result.items()))
    print("Influence found, at the 5% level")
    for name, (case, world) in worlds_without_influence().items():
        print(f"  none: {name:42} {rejections(case, 4 * runs, rng, **world):.3f}")
    for name, case in TABLE_1.items():
        calm, shaken = (rejections(case, runs, rng, shock=shock) for shock in (0, SHOCK))
        print(f"  {', '.join(name):22} {calm:.3f}; with shocks {shaken:.3f}")
    few = max(runs // 25, 2)
    print(f"Mean α β δ over {few} runs, with 10% of stances or of groups wrong")
    for name, case in TABLE_1.items():
        plain, corrected = (columns(fits).mean(axis=0) for fits in under_label_error(case, few))
        regrouped = columns([estimate(mislabelled(case, seed, groups=0.1)) for seed in range(few)])
        print(
            f"  {', '.join(name):22} truth {_three(truth_of(case))}  plain {_three(plain)}  "
            f"corrected {_three(corrected)}  wrong groups {_three(regrouped.mean(axis=0))}"
        )


if __name__ == "__main__":
    main()
