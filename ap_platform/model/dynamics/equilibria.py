"""Where the ODE comes to rest, and how little it takes to send it elsewhere."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit

from ap_platform.model.arrays import Floats
from ap_platform.model.dynamics.ode import Model, Scenario, solve

_LONG_RUN = np.array([0, 10_000.0])
_EVEN_SPLIT, _SAME_POINT = 1e-3, 1e-4
_SEARCH_POINTS = 100
_NEAR = {"beta": 0.05, "red_share": 0.02}


@dataclass(frozen=True)
class FixedPoint:
    """`growth` is the largest real part of the Jacobian's eigenvalues: negative if stable."""

    shares: tuple[float, ...]
    growth: float
    is_stable: bool
    is_divided: bool
    is_destination: bool


def is_divided(shares: ArrayLike) -> np.ndarray:
    """Whether the groups (the last axis) have majorities on opposite sides."""
    lean = np.asarray(shares) - 0.5
    return (lean.max(axis=-1) > _EVEN_SPLIT) & (lean.min(axis=-1) < -_EVEN_SPLIT)


def long_run(models: Sequence[Model], start: ArrayLike) -> Floats:
    """Each model's shares at time 10,000."""
    return solve(models, models[0].checked_start(start), _LONG_RUN, 1e-7)[-1]


def _roots(model: Model, theta: Floats) -> Floats:
    """Newton's method from each row. At rest, θ's odds are the ratio of the two switching rates."""
    coupling, delta = model.coupling, model.inertia
    for _ in range(60):
        u = (2 * theta - 1) @ coupling.T
        balanced = expit(log_expit(u - delta) - log_expit(-u - delta))
        slope = balanced * (1 - balanced) * (expit(delta - u) + expit(delta + u))
        jacobian = 2 * slope[..., None] * coupling - np.eye(len(delta))
        is_flat = np.abs(np.linalg.det(jacobian)) < 1e-300
        jacobian[is_flat] = -np.eye(len(delta))
        error = balanced - theta
        step = np.linalg.solve(jacobian, -error[..., None])[..., 0]
        theta = (theta + step.clip(-0.1, 0.1)).clip(0, 1)
    return theta[np.abs(error).max(axis=1) < 1e-11]


def _growth(model: Model, theta: Floats) -> float:
    u = model.coupling @ (2 * theta - 1)
    up, down = expit(u - model.inertia), expit(-u - model.inertia)
    gain = (1 - theta) * up * (1 - up) + theta * down * (1 - down)
    jacobian = 2 * gain[:, None] * model.coupling - np.diag(up + down)
    return float(np.linalg.eigvals(jacobian).real.max())


def fixed_points(model: Model, start: ArrayLike) -> list[FixedPoint]:
    """Those that Newton's method finds from a grid, with the one that `start` leads to marked.

    With many groups the search can miss one, and a path that cycles has no destination.
    """
    n_groups, end = len(model.shares), long_run([model], start)
    if n_groups <= 7:
        axis = np.linspace(0, 1, {2: 21, 3: 11, 4: 7, 5: 5}.get(n_groups, 3))
        guesses = np.stack(np.meshgrid(*[axis] * n_groups), axis=-1).reshape(-1, n_groups)
    else:
        guesses = np.random.default_rng(0).random((3000, n_groups))
    roots, points = _roots(model, np.concatenate([end, guesses])), []
    while len(roots):
        theta, growth = roots[0], _growth(model, roots[0])
        is_reached = bool(np.abs(theta - end).max() < 1e-3)
        divided = bool(is_divided(theta))
        points.append(FixedPoint(tuple(theta.tolist()), growth, growth < 0, divided, is_reached))
        roots = roots[np.abs(roots - theta).max(axis=1) > _SAME_POINT]
    return sorted(points, key=lambda point: np.round(point.shares, 6).tolist())


@dataclass(frozen=True)
class Tipping:
    """The nearest β, and the nearest red share, at which the long-run outcome changes.

    None where no value does: within ±2·max(|α|, |β|, 1) of β, or at any red share.
    """

    ends_divided: bool
    tipping_beta: float | None
    beta_change: float | None
    tipping_red_share: float | None
    red_share_change: float | None

    def warning(self) -> str | None:
        changes = {"beta": self.beta_change, "red_share": self.red_share_change}
        near = [
            f"{change:+.3f} in {name.replace('_', ' ')}"
            for name, change in changes.items()
            if change is not None and abs(change) <= _NEAR[name]
        ]
        other = "consensus" if self.ends_divided else "division"
        text = f"near a tipping point: a change of {' or '.join(near)} would lead to {other}"
        return text if near else None


def _nearest_flip(
    scenario: Scenario, name: str, limits: Sequence[float], now: bool
) -> float | None:
    """Scan outward to each limit, then again within the first step that changes the outcome."""
    present, flips = getattr(scenario, name), []
    for limit in limits:
        inner, outer = present, limit
        for _ in range(2):
            values = np.linspace(inner, outer, _SEARCH_POINTS + 1)
            models = [replace(scenario, **{name: value}).model for value in values[1:]]
            differs = is_divided(long_run(models, scenario.start)) != now
            if not differs.any():
                break
            inner, outer = values[differs.argmax() :][:2]
        if (inner, outer) != (present, limit):
            flips.append(float(inner + outer) / 2)
    return min(flips, key=lambda value: abs(value - present), default=None)


def tipping_points(scenario: Scenario) -> Tipping:
    now = bool(is_divided(long_run([scenario.model], scenario.start))[0])
    reach = 2 * max(abs(scenario.alpha), abs(scenario.beta), 1)
    beta = _nearest_flip(scenario, "beta", (scenario.beta - reach, scenario.beta + reach), now)
    has_sizes = scenario.exposure != "fraction"
    share = _nearest_flip(scenario, "red_share", (0.001, 0.999), now) if has_sizes else None
    return Tipping(
        now,
        beta,
        None if beta is None else beta - scenario.beta,
        share,
        None if share is None else share - scenario.red_share,
    )
