"""What a set of fits allows one to claim."""

from collections.abc import Mapping
from dataclasses import dataclass

from ap_platform.model.estimators.fit import Fit
from ap_platform.model.estimators.registry import ESTIMATORS

# Each question's parameter, the prefix of its points, and the sign that means "toward".
QUESTIONS = {"in_group": ("alpha", "in", 1), "out_group": ("beta", "out", -1)}
SIZEABLE_VALUE, SIZEABLE_POINTS = 0.5, 5
# Short panels can leave a bias this large, which enough users would make significant.
_WITHIN_BIAS = 0.1
Estimate = tuple[float, float, float]


@dataclass(frozen=True)
class Verdict:
    """`value` and `points` are each an estimate, then the ends of its 95% interval."""

    question: str
    verdict: str
    estimator: str | None = None
    value: Estimate | None = None
    points: Estimate | None = None
    is_small: bool = False


def _estimate(fit: Fit, name: str) -> Estimate | None:
    value, low, high = (getattr(fit, name + end) for end in ("", "_low", "_high"))
    return None if None in (value, low, high) else (value, low, high)


def decide(question: str, fits: Mapping[str, Fit], has_wrong_stances: bool = False) -> Verdict:
    """The strongest estimator that has an interval decides. One that rules nothing out never does.

    Wrong stances shrink an effect, so a fit that is not corrected for them cannot exclude one.
    """
    parameter, side, toward = QUESTIONS[question]
    for name in reversed([name for name, each in ESTIMATORS.items() if each.rules_out]):
        fit = fits.get(name, Fit())
        value, points = _estimate(fit, parameter), _estimate(fit, f"{side}_points")
        if value is None or points is None:
            continue
        is_small = max(map(abs, value)) < SIZEABLE_VALUE and max(map(abs, points)) < SIZEABLE_POINTS
        is_negligible = is_small and abs(value[0]) < _WITHIN_BIAS
        if (value[1] > 0 or value[2] < 0) and not is_negligible:
            verdict = "toward" if toward * value[0] > 0 else "away"
        elif is_small and (fit.is_corrected or not has_wrong_stances):
            verdict = "none found"
        else:
            verdict = "cannot tell"
        return Verdict(question, verdict, name, value, points, is_small)
    return Verdict(question, "cannot tell")
