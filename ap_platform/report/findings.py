"""The rows of `findings`: each verdict in words, with what was and was not ruled out."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ap_platform.model.estimators.fit import Fit
from ap_platform.model.estimators.registry import ESTIMATORS, RIVALS
from ap_platform.model.estimators.within import CONTROL_LEVEL
from ap_platform.model.verdicts import QUESTIONS, Verdict, decide

SIDES = {"in_group": "their own side", "out_group": "the other side"}
_CONTACTS = {"in_group": "own-side contacts", "out_group": "contacts on the other side"}
_WHO = {
    ("within", "in_group"): "a user's own-side contacts go",
    ("within", "out_group"): "a user's contacts on the other side go",
    ("leanings", "in_group"): "a user's own side as a whole goes",
    ("leanings", "out_group"): "the other side as a whole goes",
}
_OPENINGS = {
    "toward": "{Users} move toward {side}",
    "away": "{Users} move away from {side}",
    "none found": "No sizeable influence on {users} from {side} was found",
    "cannot tell": "These data cannot tell whether {users} are influenced by {side}",
}


def _points(value: float, sign: str = "") -> str:
    """Never rounded to zero, which would contradict the verdict beside it."""
    digits = 0 if abs(value) >= 9.5 else 1 if abs(value) >= 0.05 else 3
    return f"{value:{sign}.{digits}f}".replace("-", "−")


def side_of(question: str, verdict: str, estimator: str | None) -> str:
    """`within` sets aside all that reaches a whole group, so it cannot exclude the group's pull."""
    return (_CONTACTS if (verdict, estimator) == ("none found", "within") else SIDES)[question]


def _sentence(found: Verdict, camps: tuple[str, str] | None) -> str:
    users = f"{camps[0]} and {camps[1]} users" if camps else "users"
    side = side_of(found.question, found.verdict, found.estimator)
    words = {"users": users, "Users": users if camps else "Users", "side": side}
    opening = _OPENINGS[found.verdict].format(**words)
    if found.points is None:
        return f"{opening}."
    who = _WHO.get((str(found.estimator), found.question), _WHO["within", found.question])
    change = f"when {who} from evenly split to all in favour, the chance of being in favour next"
    middle, low, high = found.points
    if found.verdict in ("toward", "away"):
        least, most = map(_points, sorted((abs(low), abs(high))))
        size = f"{'rises' if middle > 0 else 'falls'} by {_points(abs(middle))} points"
        return f"{opening}: {change} {size} (95% interval {least} to {most})."
    span = f"{_points(low, '+')} to {_points(high, '+')} points"
    return f"{opening}: {change} changes by anything from {span} (95% interval)."


def _cautions(found: Verdict, fits: Mapping[str, Fit], has_wrong_stances: bool) -> Iterator[str]:
    for name in reversed([name for name in ESTIMATORS if name in fits]):
        if name == found.estimator:
            break
        if ESTIMATORS[name].rules_out:
            fit = fits[name]
            reason = fit.status if fit.status != "ok" else fit.note or "no interval"
            yield f"The estimator {name} gave no answer ({reason})."
    if found.estimator is None:
        return
    fit, is_claimed = fits[found.estimator], found.verdict in ("toward", "away")
    if is_claimed and fit.control_p is not None and fit.control_p < CONTROL_LEVEL:
        yield "The negative control fails: news shared within circles of friends may explain this."
    if is_claimed and found.estimator == "leanings":
        yield "An unmeasured outside cause could give the same pattern; ties would test that."
    if has_wrong_stances and not fit.is_corrected:
        harm = "can feign an effect" if found.estimator == "leanings" else "shrink real effects"
        yield f"This is not corrected for wrong stances, which {harm}."


def finding_rows(
    fits: Mapping[str, Fit],
    has_wrong_stances: bool = False,
    covariates: Sequence[str] = (),
    doubts: Sequence[str] = (),
    camps: tuple[str, str] | None = None,
) -> Iterator[dict[str, Any]]:
    """From one panel's fits, by estimator. `doubts` are sentences that bear on every verdict."""
    for question in QUESTIONS:
        found = decide(question, fits, has_wrong_stances)
        ruled_out = ESTIMATORS[found.estimator].rules_out if found.estimator else ()
        measured = [f"the covariate {name}" for name in covariates] if ruled_out else []
        row: dict[str, Any] = {"question": question, "verdict": found.verdict}
        row |= {"estimator": found.estimator, "parameter": QUESTIONS[question][0]}
        for name, values in (("estimate", found.value), ("points", found.points)):
            row |= zip((name, f"{name}_low", f"{name}_high"), values or [None] * 3, strict=True)
        yield row | {
            "n_transitions": fits[found.estimator].n_transitions if found.estimator else 0,
            "sentence": _sentence(found, camps),
            "ruled_out": "; ".join([*ruled_out, *measured]) or "nothing",
            "not_ruled_out": "; ".join(rival for rival in RIVALS if rival not in ruled_out),
            "note": "\n".join([*doubts, *_cautions(found, fits, has_wrong_stances)]) or None,
        }


def statements(rows: Sequence[Mapping[str, Any]]) -> tuple[list[str], list[str]]:
    """One issue's rows as they are shown: the sentences, then each distinct qualification."""
    rows = sorted(rows, key=lambda row: row["question"])
    scopes = [
        f"By the estimator {row['estimator']}, on {row['n_transitions']:,} transitions. "
        f"Ruled out: {row['ruled_out']}. Not ruled out: {row['not_ruled_out']}."
        for row in rows
        if row["estimator"]
    ]
    notes = [line for row in rows for line in (row["note"] or "").splitlines()]
    return [row["sentence"] for row in rows], list(dict.fromkeys([*notes, *scopes]))
