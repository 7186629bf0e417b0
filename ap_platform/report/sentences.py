"""One result, in plain words."""

from collections.abc import Mapping, Sequence
from typing import Any

from scipy.special import expit

from ap_platform.model.estimators.fit import PARAMETERS
from ap_platform.model.estimators.influence import SIGNIFICANCE

Row = Mapping[str, Any]
SYMBOLS = dict(zip(PARAMETERS, "αβδ", strict=True))
_READINGS = {
    "alpha": (
        "Users tend toward their own group's majority",
        "Users tend away from their own group's majority",
        "There is no clear pull from users' own group",
    ),
    "beta": (
        "Users tend away from the other group's majority",
        "Users tend toward the other group's majority",
        "There is no clear push from the other group",
    ),
}


def with_interval(fit: Row, name: str) -> str:
    if fit[name] is None:
        return ""
    if fit[f"{name}_low"] is None:
        return f"{fit[name]:.2f}"
    return f"{fit[name]:.2f} [{fit[f'{name}_low']:.2f}, {fit[f'{name}_high']:.2f}]"


def _stated(fit: Row, name: str) -> str:
    return f"{SYMBOLS[name]} = {with_interval(fit, name)}"


def _all_three(fit: Row) -> str:
    return ", ".join(_stated(fit, name) for name in PARAMETERS)


def estimates(fit: Row) -> list[str]:
    if fit["alpha_low"] is None:
        return [f"{_all_three(fit)}, with no confidence intervals, so even their signs are unsure."]
    said = []
    for name, (positive, negative, unclear) in _READINGS.items():
        reading = (
            positive if fit[f"{name}_low"] > 0 else negative if fit[f"{name}_high"] < 0 else unclear
        )
        said.append(f"{reading} ({_stated(fit, name)}).")
    idle = f"With no pull either way, {expit(-fit['delta']):.0%} would switch in an interval"
    return [*said, f"{idle} ({_stated(fit, 'delta')})."]


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def influence(fit: Row) -> str:
    stable = "stable group differences would explain these data as well"
    if (p := fit["influence_p"]) is None:
        return f"The data are too thin to test for influence: for all that is known, {stable}."
    if p >= SIGNIFICANCE:
        return f"No evidence of influence ({_p(p)}): {stable}."
    return (
        f"Stable group differences alone do not explain the switches ({_p(p)}), though slowly "
        "drifting outside causes cannot be ruled out."
    )


def correction(fit: Row) -> str:
    if fit["status"] != "ok":
        return f"The estimates could not be corrected for wrong stance labels ({fit['status']})."
    return f"Corrected for wrong stance labels: {_all_three(fit)}."


def outlook(row: Row) -> str:
    end = "divided" if row["ends_divided"] else "undivided"
    text = (
        f"Run forward from {row['start_date']}, the model ends {end}, with "
        f"{row['end_blue']:.0%} of blue users and {row['end_red']:.0%} of red users in favour."
    )
    if row["share_divided"] is not None:
        text += f" Of plausible parameter values, {row['share_divided']:.0%} end divided."
    return text


def robustness(fits: Sequence[Row]) -> str:
    fitted = [fit for fit in fits if fit["status"] == "ok"]
    if not fitted:
        return "No other choice of intervals or tweets gives an estimate."
    ranges = (
        f"{symbol} from {min(f[name] for f in fitted):.2f} to {max(f[name] for f in fitted):.2f}"
        for name, symbol in SYMBOLS.items()
    )
    return f"Across {len(fitted)} choices of intervals and tweets: {', '.join(ranges)}."


def backtest(rows: Sequence[Row]) -> str:
    if rows[0]["status"] != "ok":
        return f"The forecasts are untested ({rows[0]['status']})."
    errors = {row["method"]: 100 * row["mean_absolute_error"] for row in rows}
    verdict = "beat" if min(errors, key=errors.__getitem__) == "model" else "did not beat"
    return (
        f"In a backtest the model {verdict} the best naive forecast: it was off by "
        f"{errors['model']:.1f} points on average, against {errors['no change']:.1f} for no change "
        f"and {errors['linear trend']:.1f} for a linear trend."
    )


def tracking(window: Row) -> str:
    text = f"Up to {window['window_end']}, the groups were {100 * window['gap']:.0f} points apart"
    if window["gap_trend"] is None:
        return f"{text}."
    if window["gap_trend_p"] >= SIGNIFICANCE:
        return f"{text}, with no clear recent trend."
    trend = "widening: the issue is polarizing" if window["is_polarizing"] else "narrowing"
    return f"{text}, and the gap was {trend}."
