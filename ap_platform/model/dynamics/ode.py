"""The mean-field ODE, for any number of groups."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from ap_platform.errors import UserError
from ap_platform.model.arrays import Floats

HORIZON = 100
_TOLERANCE = 1e-10


class UnsolvedError(UserError):
    """The solver gave up, which takes parameters far beyond any that are plausible."""


@dataclass(frozen=True)
class Model:
    """`emotions[i, j]` is A_ij, the feeling of group i toward group j; `shares` is r_j.

    Under Definition 2 (`exposure="fraction"`), a group's pull does not depend on its size.
    """

    emotions: Floats
    inertia: Floats
    shares: Floats
    exposure: str = "degree"

    def __post_init__(self) -> None:
        for name in ("emotions", "inertia", "shares"):
            object.__setattr__(self, name, np.asarray(getattr(self, name), dtype=float))
            if not np.isfinite(getattr(self, name)).all():
                raise UserError(f"The model's {name} must be finite numbers.")
        n_groups = self.shares.size
        if self.emotions.shape != (n_groups, n_groups) or self.inertia.shape != (n_groups,):
            raise UserError(f"{n_groups} groups need a square matrix and {n_groups} inertias.")
        if (self.shares < 0).any() or abs(self.shares.sum() - 1) > 1e-6:
            raise UserError("The groups' shares must lie between 0 and 1, and add up to 1.")
        if self.exposure not in ("degree", "fraction", "tweets"):
            raise UserError(f'exposure must be "degree" or "fraction", not {self.exposure!r}.')

    @classmethod
    def two_parties(
        cls, alpha: float, beta: float, delta: float, red_share: float, exposure: str = "degree"
    ) -> Self:
        """Blue is group 0 and red is group 1."""
        emotions = np.array([[alpha, -beta], [-beta, alpha]])
        return cls(emotions, np.full(2, delta), np.array([1 - red_share, red_share]), exposure)

    @property
    def coupling(self) -> Floats:
        """u = coupling @ (2θ − 1)."""
        return self.emotions if self.exposure == "fraction" else self.emotions * self.shares

    def rate(self, theta: Floats) -> Floats:
        """dθ/dt. It is also the expected change when everyone updates once."""
        return drift(theta, (2 * theta - 1) @ self.coupling.T, self.inertia)

    def checked_start(self, start: ArrayLike) -> Floats:
        theta = np.asarray(start, dtype=float)
        if theta.shape != self.shares.shape or not np.all((theta >= 0) & (theta <= 1)):
            raise UserError(f"The start needs {self.shares.size} shares between 0 and 1.")
        return theta


def drift(theta: Floats, u: Floats, delta: Floats) -> Floats:
    return (1 - theta) * expit(u - delta) - theta * expit(-u - delta)


@dataclass(frozen=True)
class Trajectory:
    """`shares[k, i]` is the share of group i with stance 1 at `time[k]`."""

    time: Floats
    shares: Floats


def solve(models: Sequence[Model], start: Floats, time: Floats, tolerance: float) -> Floats:
    """Shares by time, model and group. One call solves all the models, side by side."""
    from scipy.integrate import odeint

    coupling = np.array([model.coupling for model in models])
    inertia = np.array([model.inertia for model in models])

    def rate(flat: Floats, _: float) -> Floats:
        theta = flat.reshape(inertia.shape)
        return drift(theta, np.einsum("kij,kj->ki", coupling, 2 * theta - 1), inertia).ravel()

    band = inertia.shape[1] - 1
    limits = {"rtol": tolerance, "atol": tolerance / 100, "mxstep": 200_000}
    with warnings.catch_warnings(action="ignore"):  # A failure is raised below.
        first = np.broadcast_to(start, inertia.shape).ravel()
        path, about = odeint(rate, first, time, ml=band, mu=band, full_output=True, **limits)
    if "successful" not in about["message"]:
        raise UnsolvedError(
            f"The ODE could not be solved with these parameters: {about['message']}"
        )
    return path.reshape(len(time), *inertia.shape).clip(0, 1)


def trajectory(model: Model, start: ArrayLike, until: int = HORIZON) -> Trajectory:
    """Solve the ODE, with a point at each whole time."""
    if until < 1:
        raise UserError("A trajectory must run until time 1 at least.")
    time = np.arange(until + 1.0)
    return Trajectory(time, solve([model], model.checked_start(start), time, _TOLERANCE)[:, 0])


@dataclass(frozen=True)
class Scenario:
    """Two parties' parameters, with each one's share of stance 1 at time 0: blue, then red."""

    alpha: float
    beta: float
    delta: float
    red_share: float
    start: tuple[float, float]
    exposure: str = "degree"

    @property
    def model(self) -> Model:
        return Model.two_parties(self.alpha, self.beta, self.delta, self.red_share, self.exposure)

    def trajectory(self, until: int = HORIZON) -> Trajectory:
        return trajectory(self.model, self.start, until)


def side_by_side(scenarios: Sequence[Scenario]) -> Floats:
    """Their trajectories, by scenario, time and group, for little more than the cost of one."""
    models = [scenario.model for scenario in scenarios]
    starts = np.array([m.checked_start(s.start) for m, s in zip(models, scenarios, strict=True)])
    return solve(models, starts, np.arange(HORIZON + 1.0), _TOLERANCE).swapaxes(0, 1)
