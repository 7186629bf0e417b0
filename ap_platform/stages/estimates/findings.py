"""What the study can claim."""

from ap_platform.engine.stage import stage
from ap_platform.engine.store import reading, write_rows
from ap_platform.model.estimators.fit import Fit
from ap_platform.report.findings import finding_rows
from ap_platform.sql import rows
from ap_platform.stages.estimates.influence import covariates_of
from ap_platform.study.folder import Study

_UPSTREAM = ["influence_fits", "label_errors", "stance_classifiers"]
_NEGLIGIBLE_ERROR = 0.01
_UNVALIDATED = "These results are unvalidated: no held-out labels have scored the stances."


@stage(upstream=_UPSTREAM, settings=lambda settings: settings.camps.names)
def findings(study: Study) -> None:
    """For each issue, whether users move with or against each group, and how sure that is."""
    found, covariates = [], list(covariates_of(study).means)
    camps = study.settings.camps.given_names
    with reading(study, *_UPSTREAM) as db:
        for about in rows(db, "from label_errors join stance_classifiers using (issue)"):
            issue = about["issue"]
            listed = rows(db, "from influence_fits where issue = ? and population = 'all'", [issue])
            fits = {row["estimator"]: Fit.from_row(row) for row in listed}
            rates = (about["favor_error"], about["against_error"])
            has_errors = about["status"] != "ok" or max(rates) > _NEGLIGIBLE_ERROR
            doubts = [] if about["is_validated"] else [_UNVALIDATED]
            worded = finding_rows(fits, has_errors, covariates, doubts, camps)
            found += [{"issue": issue} | row for row in worded]
    write_rows(study, "findings", found)
