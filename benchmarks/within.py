"""How often `within` is right in worlds with known influence, and how it scales.

python -m benchmarks.within [--runs 200] [--first-seed 0] [--only WORD] | --scale
"""

import argparse
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from ap_platform.api import Network, Panel, estimate
from ap_platform.model.estimators.fit import Fit
from ap_platform.model.estimators.within import CONTROL_LEVEL
from benchmarks.common import peak_gigabytes, timed
from benchmarks.worlds import World, simulate

INFLUENCE = {"alpha": 1.5, "beta": 0.8}
_BASE = World(alike=0.5, drift=0.5, news=0.3)
WORLDS = {
    "always": _BASE,
    "always, skewed, hubs, directed": replace(
        _BASE, is_skewed=True, has_hubs=True, is_directed=True
    ),
    "half, skewed, new ties": replace(_BASE, posting="half", is_skewed=True, new_ties=0.3),
    "half, hubs, copies": replace(_BASE, posting="half", has_hubs=True, copies=0.3),
    "rarely, skewed": replace(_BASE, posting="rarely", is_skewed=True),
    "rarely, directed, early ties": replace(
        _BASE, posting="rarely", is_directed=True, new_ties=0.3, are_ties_early=True
    ),
    "thin": replace(_BASE, n_users=500, n_intervals=12, posting="half", consensus=2, has_hubs=True),
}


@dataclass(frozen=True)
class Score:
    """Of α, β and δ, over the runs that gave all three. `found` is how often 0 was excluded."""

    n_fits: int
    bias: np.ndarray
    coverage: np.ndarray
    found: np.ndarray
    flagged: float

    @classmethod
    def of(cls, world: World, runs: Iterable[Fit]) -> "Score":
        fits = [fit for fit in runs if not np.isnan(fit.values()).any()]
        values, low, high = (
            np.array([f.values(end) for f in fits]) for end in ("", "_low", "_high")
        )
        truth = np.array([world.alpha, world.beta, world.delta])
        return cls(
            len(fits),
            values.mean(axis=0) - truth,
            ((low <= truth) & (truth <= high)).mean(axis=0),
            ((low > 0) | (high < 0)).mean(axis=0),
            float(np.mean([f.control_p is not None and f.control_p < CONTROL_LEVEL for f in fits])),
        )


def score(world: World, seeds: Iterable[int], with_reposts: bool = False) -> Score:
    """Wrong stances are corrected for at their true rate."""

    def fit(seed: int) -> Fit:
        run = simulate(world, seed)
        panel, wrong = run.panel(with_reposts), world.label_error or None
        return estimate(panel, run.network, estimator="within", label_error=wrong)

    return Score.of(world, map(fit, seeds))


def _cases() -> Iterator[tuple[str, World, bool]]:
    for name, world in WORLDS.items():
        yield name, world, False
        yield name, replace(world, **INFLUENCE), False
    half = replace(_BASE, posting="half")
    yield "always, 10% wrong", replace(_BASE, label_error=0.1, **INFLUENCE), False
    rarely_wrong = replace(_BASE, posting="rarely", label_error=0.1)
    yield "rarely, 10% wrong", rarely_wrong, False
    yield "rarely, 10% wrong", replace(rarely_wrong, **INFLUENCE), False
    yield "half, news within circles", replace(half, circle_news=0.3), False
    yield "half, hubs, copies kept", WORLDS["half, hubs, copies"], True


def battery(seeds: range, only: str) -> None:
    print("| World | True α, β | Fits | α, β found | Bias of α, β, δ | Coverage | Control flags |")
    print("|---" * 7 + "|")
    for name, world, with_reposts in _cases():
        if only in name:
            result = score(world, seeds, with_reposts)
            cells = (
                name,
                f"{world.alpha}, {world.beta}",
                str(result.n_fits),
                ", ".join(f"{share:.1%}" for share in result.found[:2]),
                ", ".join(f"{bias:+.3f}" for bias in result.bias),
                ", ".join(f"{share:.1%}" for share in result.coverage),
                f"{result.flagged:.1%}",
            )
            print("|", " | ".join(cells), "|", flush=True)


def _large_study(n_users: int, n_edges: int, n_intervals: int) -> tuple[Panel, Network]:
    """As the plainest world, but made with little memory, so that the peak is the fit's."""
    rng, world = np.random.default_rng(0), World(**INFLUENCE)
    network = Network.from_edges(*rng.integers(n_users, size=(2, n_edges)), n_users)
    group, leaning = rng.integers(2, size=n_users), rng.normal(size=n_users)
    degree = np.diff(network.adjacency.indptr).clip(1)
    stances = [rng.random(n_users) < expit(leaning)]
    for _ in range(n_intervals - 1):
        spin = 2 * stances[-1].astype(np.float32) - 1
        blue, red = (network.adjacency @ (spin * (group == each)) / degree for each in (0, 1))
        pull = world.alpha * np.where(group, red, blue) - world.beta * np.where(group, blue, red)
        stances.append(rng.random(n_users) < expit(pull + world.delta * spin + leaning))
    return Panel.from_history(stances, group), network


def scale(n_users: int = 1_000_000, n_edges: int = 20_000_000, n_intervals: int = 24) -> None:
    panel, network = _large_study(n_users, n_edges, n_intervals)
    seconds, fit = timed(lambda: estimate(panel, network, estimator="within"))
    print(f"{n_users:,} users, {n_edges:,} undirected edges, {fit.n_transitions:,} transitions")
    print(f"{seconds:.0f} s, {peak_gigabytes():.2f} GB at the peak, with the panel and the network")
    print(f"α, β, δ = {fit.values().round(3)}; the control's p = {fit.control_p:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", default="", help="only the worlds with this in their name")
    parser.add_argument("--scale", action="store_true", help="time one large fit instead")
    options = parser.parse_args()
    if options.scale:
        scale()
    else:
        battery(range(options.first_seed, options.first_seed + options.runs), options.only)
