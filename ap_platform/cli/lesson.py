"""The demo's one screen: for each issue the truth, the paper's fit and the finding."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ap_platform.cli.summary import WIDTH
from ap_platform.files.atomic import read_json
from ap_platform.model.verdicts import QUESTIONS
from ap_platform.report.sentences import MAIN_FIT, with_interval
from ap_platform.sql import rows
from ap_platform.warehouse.aggregates import first, where
from ap_platform.warehouse.reading import open_warehouse

Row = Mapping[str, Any]
_REAL, _APPARENT = "bike_lanes", "speed_cameras"
_STORIES = {
    "masking": "users react to both sides as a whole, and have no contacts",
    "lockdowns": "the same, with other strengths",
    _REAL: "users really react to their own contacts",
    _APPARENT: "nobody influences anybody; outside events push the sides apart",
}
_FEELINGS = {"alpha": "love", "beta": "hate"}
_POINT = (
    "The point: the paper's fit sees love and hate in both bike_lanes and speed_cameras. The "
    "findings ask whether users move when their own contacts do, and so tell the two apart."
)


def _line(label: str, own_side: str, other_side: str) -> str:
    return f"  {label:<22}{own_side:<36}{other_side}".rstrip()


def _sees(fit: Row | None, name: str) -> bool:
    return fit is not None and (fit[f"{name}_low"] or 0) > 0


def _papers(fit: Row | None, name: str) -> str:
    if fit is None:
        return "no fit"
    return f"{_FEELINGS[name] if _sees(fit, name) else 'unclear':<13}{with_interval(fit, name)}"


def _issue(truth: Row, fit: Row | None, found: Sequence[Row]) -> Iterator[str]:
    true = (f"{word if truth[n] else 'none':<13}{truth[n]:.2f}" for n, word in _FEELINGS.items())
    yield _line("the truth", *true)
    yield _line("the paper's fit", *(_papers(fit, name) for name in _FEELINGS))
    estimators = "/".join(sorted({row["estimator"] for row in found if row["estimator"]}))
    yield _line(
        f"finding ({estimators})" if estimators else "finding",
        *(f"{row['verdict']:<13}{with_interval(row, 'estimate')}" for row in found),
    )


def _makes_the_point(fits: list[dict[str, Any]], findings: list[dict[str, Any]]) -> bool:
    """A small or noisy world may not."""
    both = (_REAL, _APPARENT)
    verdicts = [row["verdict"] for issue in both for row in where(findings, issue=issue)]
    is_fooled = all(_sees(first(fits, issue=issue), name) for issue in both for name in _FEELINGS)
    return is_fooled and verdicts == ["toward", "away", "none found", "none found"]


def print_lesson(folder: Path) -> None:
    with open_warehouse(folder) as db:
        plain = "from parameters where state is null and estimator = 'plain' and status = 'ok'"
        fits = where(rows(db, plain), **MAIN_FIT)
        findings = rows(db, "from findings order by question")
        checks = rows(db, "from checks")
    print("\nThese data are synthetic, so the truth is known. Brackets hold 95% intervals.\n")
    print(_line("", "α: toward one's own side?", "β: away from the other side?"))
    for issue, truth in read_json(folder / "truth.json").items():
        found = [row for name in QUESTIONS for row in where(findings, issue=issue, question=name)]
        print(f"{issue}: {_STORIES[issue]}")
        print(*_issue(truth, first(fits, issue=issue), found), sep="\n")
    if _makes_the_point(fits, findings):
        print(f"\n{textwrap.fill(_POINT, WIDTH)}")
    print('\nWithout contacts the evidence is weaker, and "cannot tell" can be the right answer.')
    failed = ", ".join(check["name"] for check in where(checks, status="failed")) or "none"
    print(f"Checks on the data: {len(where(checks, status='passed'))} passed; {failed} failed.")
