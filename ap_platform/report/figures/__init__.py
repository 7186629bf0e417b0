"""Which charts there are, by name. One with nothing to draw is None."""

from ap_platform.report.figures import fits, opinion, scenarios, whole_study
from ap_platform.report.figures.figure import Figure
from ap_platform.report.figures.fits import labelled_fits as labelled_fits
from ap_platform.report.results import Results
from ap_platform.report.wording import spaced

_OF_AN_ISSUE = {
    "opinion": opinion.opinion,
    "partisans": opinion.partisans,
    "forecast": opinion.forecast,
    "estimators": fits.estimators,
    "robustness": fits.robustness,
    "tracking": fits.tracking,
    "trajectory": scenarios.what_if,
    "counterfactuals": scenarios.counterfactuals,
    "parties": scenarios.parties,
    "against-data": scenarios.against_data,
    "backtest": scenarios.backtest,
    "funnel": whole_study.funnel,
}


def of_issue(results: Results, issue: str) -> dict[str, Figure | None]:
    return {name: figure(results, issue) for name, figure in _OF_AN_ISSUE.items()}


def of_states(results: Results, outlines: whole_study.Outlines) -> dict[str, Figure | None]:
    names = results.settings["validations"]
    compared = {f"against {name}": whole_study.validation(results, name) for name in names}
    return {"map": whole_study.state_map(results, outlines), **compared}


def source_line(results: Results, issue: str | None = None) -> str:
    """What a chart must say of itself when it is shown alone."""
    line = f"From the study “{results.provenance['study_name']}”"
    line += f", on {spaced(issue)}." if issue else "."
    if not all(row.get("is_validated", True) for row in results.rows("parameters", issue=issue)):
        line += " Unvalidated: no held-out labels have scored the stances."
    return line + " These data are synthetic." * results.provenance["is_synthetic"]
