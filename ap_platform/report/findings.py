"""What a study shows about each issue, and the reasons for doubt."""

from dataclasses import dataclass, field
from operator import itemgetter

from ap_platform.model.estimators.influence import SIGNIFICANCE
from ap_platform.report import sentences
from ap_platform.warehouse.aggregates import Tables, first, where

MAIN_FIT = {"population": "all", "exposure": "degree", "network": "complete"}


@dataclass(frozen=True)
class Findings:
    """`doubts` bear on whether the results hold at all, so they are shown first."""

    doubts: list[str] = field(default_factory=list)
    results: list[str] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)


def findings(tables: Tables, issue: str) -> Findings:
    """From the national fit to all users, by the paper's Definition 1."""
    found, everyone = Findings(), {"issue": issue, "population": "all"}
    if first(tables["label_errors"], issue=issue, is_validated=False):
        found.doubts.append(
            "These results are unvalidated: no held-out labels have scored the stances."
        )
    plain, corrected = (
        first(tables["parameters"], issue=issue, state=None, estimator=estimator, **MAIN_FIT)
        for estimator in ("plain", "corrected")
    )
    if not plain or plain["status"] != "ok":
        found.doubts.append(
            f"There is no estimate ({plain['status'] if plain else 'too few users'})."
        )
        return found
    has_influence = plain["influence_p"] is not None and plain["influence_p"] < SIGNIFICANCE
    (found.caveats if has_influence else found.doubts).append(sentences.influence(plain))
    found.results.extend(sentences.estimates(plain))
    if windows := where(tables["rolling_parameters"], **everyone):
        found.results.append(sentences.tracking(max(windows, key=itemgetter("last_interval"))))
    outlook = first(tables["outlooks"], issue=issue, estimator="plain", **MAIN_FIT)
    if outlook:
        found.results.append(sentences.outlook(outlook))
    if outlook and outlook["note"]:
        found.doubts.append(f"The projection is {outlook['note']}.")
    if plain["note"]:
        found.caveats.append(f"{plain['note'].capitalize()}.")
    if corrected:
        found.caveats.append(sentences.correction(corrected))
    found.caveats.append(sentences.robustness(where(tables["robustness"], **everyone)))
    if scores := where(tables["backtests"], **everyone):
        found.caveats.append(sentences.backtest(scores))
    return found
