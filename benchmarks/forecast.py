"""The forecast's bands and errors, and how often the checks of trends raise a false alarm.

python -m benchmarks.forecast [bands|misses|polarizing|states] [RUNS]
"""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.signal import lfilter
from scipy.special import expit

from ap_platform.actions.demo.world import TRUTH, Design, make_world
from ap_platform.geo.states import STATES
from ap_platform.model.cells import Cells, complete_graph_cells
from ap_platform.model.correlation import correlate
from ap_platform.model.dynamics.forecast import STEPS, Series, forecasts_from
from ap_platform.model.dynamics.forecast_misses import misses
from ap_platform.model.dynamics.ode import Scenario
from ap_platform.model.estimators.influence import SIGNIFICANCE
from ap_platform.model.estimators.plain import fit_cells
from ap_platform.model.gap_trend import gap_trend
from ap_platform.model.logistic import NoEstimateError, maximum_likelihood
from ap_platform.model.panel import Panel
from ap_platform.model.state_trends import adjusted, is_real, state_trends
from ap_platform.study.settings import States
from benchmarks.worlds import World, simulate

LENGTH, WINDOW = 24 + STEPS, 9
VOTES = np.array([state.republican_share for state in STATES.values()])
Maker = Callable[[int], list[Series]]


def series_of(panel: Panel) -> list[Series]:
    found = []
    for own in (panel.group == 0, panel.group == 1):
        n_users = np.bincount(panel.interval[own])
        at, in_favor = np.flatnonzero(n_users), np.bincount(panel.interval[own], panel.stance[own])
        found.append(Series(at, in_favor[at] / n_users[at], n_users[at]))
    return found


def of_users(seed: int, **traits) -> list[Series]:
    world = World(**{"degree": 0, "n_users": 2000, "n_intervals": LENGTH} | traits)
    return series_of(simulate(world, seed).panel())


def demo_panel(stances: np.ndarray, group: np.ndarray, is_seen: np.ndarray) -> Panel:
    user, interval = np.nonzero(is_seen.T)
    return Panel.from_arrays(user, interval, group[user], stances[interval, user])


def of_the_paper(seed: int) -> list[Series]:
    rng = np.random.default_rng(seed)
    world = make_world(Design(), rng)
    stances = world.stances[list(TRUTH)[seed % 2]]
    return series_of(demo_panel(stances, world.group, rng.random(stances.shape) < 0.5))


def of_samples(
    seed: int,
    leanings: tuple[float, float] = (0.8, -0.6),
    shock: float = 0,
    memory: float = 1,
    drift: float = 0,
    n_users: int = 1000,
    unevenness: float = 0,
    missing: float = 0,
    tails: float = 1000,
) -> list[Series]:
    """Fresh users in each interval. The log-odds move by shocks from Student's t with `tails`."""
    rng, found, time = np.random.default_rng(seed), [], np.arange(LENGTH)
    for leaning, side in zip(leanings, (1, -1), strict=True):
        news = lfilter([shock], [1, -memory], rng.standard_t(tails, LENGTH + 5))[5:]
        n = np.ceil(n_users * rng.lognormal(0, unevenness, LENGTH)).astype(int)
        share = rng.binomial(n, expit(leaning + news + side * drift * time)) / n
        kept = rng.random(LENGTH) >= missing
        found.append(Series(time[kept], share[kept], n[kept]))
    return found


WORLDS: dict[str, Maker] = {
    "No news": of_users,
    "Slow news": partial(of_users, news=0.3, posting="half"),
    "Strong news, all post": partial(of_users, news=0.6),
    "News and drift, rare posts": partial(of_users, news=0.3, drift=1, posting="rarely"),
    "News and influence": partial(of_users, news=0.3, alpha=2, beta=0.8, posting="half"),
    "60 users": partial(of_users, news=0.3, n_users=60, posting="half"),
    "The paper's dynamics": of_the_paper,
    "Sampling noise alone": of_samples,
    "Passing news": partial(of_samples, shock=0.3, memory=0),
    "Random walk": partial(of_samples, shock=0.15),
    "Random walk with jumps": partial(of_samples, shock=0.08, tails=2),
    "Steady trend": partial(of_samples, drift=0.05),
    "Uneven and missing intervals": partial(
        of_samples, shock=0.2, memory=0.8, n_users=80, unevenness=1, missing=0.15
    ),
    "Shares near 98% and 2%": partial(of_samples, leanings=(4, -4), shock=0.2, memory=0.8),
    "The same, with 50 users": partial(
        of_samples, leanings=(4, -4), shock=0.2, memory=0.8, n_users=50
    ),
}


def bands(make: Maker, runs: int, lengths: tuple[int, ...] = (8, 12, 17, 24)) -> dict[str, float]:
    """Forecasts from series of these lengths. The prior was chosen on seeds below 100."""
    points = []
    for series in (series for seed in range(100, 100 + runs) for series in make(seed)):
        origins = [length - 1 for length in lengths if length < len(series.interval)]
        for origin, made in zip(origins, forecasts_from(series, origins), strict=True):
            _, step, later = np.intersect1d(made.interval, series.interval, return_indices=True)
            truth = series.share[later]
            is_held = (made.low[step] <= truth) & (truth <= made.high[step])
            errors = np.abs([made.share[step] - truth, series.share[origin] - truth])
            points.append([np.full(len(step), origin + 1), step + 1, is_held, *errors])
    length, horizon, is_held, error, naive = np.concatenate(points, axis=1)
    return {
        "coverage": is_held.mean(),
        "from 8 points": is_held[length == 8].mean(),
        "1 ahead": is_held[horizon == 1].mean(),
        "6 ahead": is_held[horizon == STEPS].mean(),
        "error / no change": error.sum() / naive.sum(),
    }


def flagged(runs: int, n_users: int, wrong: float = 0) -> float:
    """The share of the paper's trajectories that are flagged, in worlds that follow the paper."""
    flags = []
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        world = make_world(Design(n_users), rng)
        for stances in world.stances.values():
            read = stances ^ (rng.random(stances.shape) < wrong)
            panel = demo_panel(read, world.group, rng.random(stances.shape) < 0.5)
            groups, fit = series_of(panel), fit_cells(complete_graph_cells(panel).two_parties())
            shares, n = (np.array([getattr(g, k) for g in groups]).T for k in ("share", "n_users"))
            path = Scenario(*fit.values(), n[0, 1] / n[0].sum(), tuple(shares[0])).trajectory()
            flags.append(misses(path.shares[1 : len(n)], shares[1:], n[1:]))
    return float(np.mean(flags))


GAPS: dict[str, Maker] = {
    name: WORLDS[name]
    for name in (
        "No news",
        "Sampling noise alone",
        "Slow news",
        "Strong news, all post",
        "News and influence",
        "Random walk",
        "Random walk with jumps",
    )
} | {
    "Random walk from no gap": partial(of_samples, leanings=(0, 0), shock=0.15),
    "Uneven intervals": partial(of_samples, shock=0.2, memory=0.8, n_users=80, unevenness=1),
    "Widening by 2 points an interval, 1,000 users": partial(
        of_samples, leanings=(0.1, -0.1), drift=0.04
    ),
    "Widening by 4 points an interval, 1,000 users": partial(
        of_samples, leanings=(0.1, -0.1), drift=0.08
    ),
    "Widening by 2 points an interval, 5,000 users": partial(
        of_samples, leanings=(0.1, -0.1), drift=0.04, n_users=5000
    ),
}


def polarizing(make: Maker, runs: int, starts: tuple[int, ...] = (0, 8)) -> dict[str, float]:
    from scipy.stats import linregress

    said = []
    for blue, red in map(make, range(runs)):
        for window in (slice(start, start + WINDOW) for start in starts):
            time, gap = blue.interval[window], np.abs(blue.share - red.share)[window]
            trend, line = gap_trend(time, gap), linregress(time, gap)
            is_narrowing = trend.p < SIGNIFICANCE and trend.slope < 0
            by_line = line.slope > 0 and line.pvalue < SIGNIFICANCE
            said.append([trend.is_widening, is_narrowing, by_line])
    return dict(zip(("widening", "narrowing", "by least squares"), np.mean(said, 0), strict=True))


def _cells_by_state(panel: Panel, state: np.ndarray) -> list[Cells]:
    """Each state's own egos, with the nation's exposures."""
    nation, moves = complete_graph_cells(panel).two_parties(), panel.transitions()
    moves = moves[state[panel.user[moves]] >= 0]
    cell = np.searchsorted(
        4 * nation.interval + 2 * nation.group + nation.stance,
        (4 * panel.interval + 2 * panel.group + panel.stance)[moves],
    )
    trials, switches = np.zeros((2, len(STATES), len(nation.trials)))
    at = (state[panel.user[moves]], cell)
    np.add.at(trials, at, 1)
    np.add.at(switches, at, panel.stance[moves] != panel.stance[moves + 1])
    return [
        replace(nation, switches=moved, trials=n).subset(n > 0)
        for moved, n in zip(switches, trials, strict=True)
    ]


def _fitted(states: list[Cells]) -> dict[int, np.ndarray]:
    found = {}
    for state, cells in enumerate(states):
        if cells.trials.sum() >= States().min_transitions:
            try:
                found[state] = maximum_likelihood(cells.regression())
            except NoEstimateError:
                continue
    return found


def state_check(seed: int, n_users: int = 4000, beta_trend: float = 0, **traits) -> list[bool]:
    """Whether the check passes, and whether the largest r alone would have passed it.

    The world is the demo's, or one with `traits`. Either way, red states hold more red users.
    """
    rng = np.random.default_rng(seed)
    world, sizes, trends = make_world(Design(n_users, beta_trend=beta_trend), rng), [], []
    for number, stances in enumerate(world.stances.values()):
        state = world.state
        if traits:
            panel = simulate(World(degree=0, n_users=n_users, **traits), 2 * seed + number).panel()
            state = np.full(n_users, -1)
            for group in (0, 1):
                users = np.unique(panel.user[panel.group == group])
                state[users] = rng.choice(world.state[world.group == group], len(users))
        else:
            is_seen = rng.random(stances.shape) < 1 - np.exp(-world.activity)
            panel = demo_panel(stances, world.group, is_seen)
        states = _cells_by_state(panel, state)
        fits = _fitted(states)
        votes = VOTES[list(fits)].tolist()
        sizes += [correlate(values, votes).r for values in np.transpose(list(fits.values()))]
        trends += state_trends([states[each] for each in fits], votes)
    tests, least = zip(sizes, trends, adjusted([t.p for t in trends]), strict=True), States().min_r
    return [any(is_real(r, t.slope, p, least) for r, t, p in tests), max(map(abs, sizes)) >= least]


STATE_WORLDS = {
    "The demo": {},
    "The demo, 1,500 users": {"n_users": 1500},
    "Leanings and news": {"news": 0.3, "posting": "half"},
    "The demo, --beta-trend 8, 2,500 users": {"n_users": 2500, "beta_trend": 8},
    "The demo, --beta-trend 4": {"beta_trend": 4},
}


def _show(name: str, figures: dict[str, float]) -> None:
    print(f"{name:48}", "  ".join(f"{key} {value:.3f}" for key, value in figures.items()))


def main(part: str | None = None, runs: str = "200") -> None:
    for name, make in WORLDS.items() if part in (None, "bands") else ():
        _show(name, bands(make, int(runs)))
    for n_users in (4000, 1000, 300) if part in (None, "misses") else ():
        _show(f"The paper's dynamics, {n_users} users", {"flagged": flagged(int(runs), n_users)})
    for name, make in GAPS.items() if part in (None, "polarizing") else ():
        _show(name, polarizing(make, int(runs)))
    for name, traits in STATE_WORLDS.items() if part in (None, "states") else ():
        passed, by_size = np.mean([state_check(seed, **traits) for seed in range(int(runs))], 0)
        _show(name, {"passed": passed, "by size alone": by_size})


if __name__ == "__main__":
    main(*sys.argv[1:])
