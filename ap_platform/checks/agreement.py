"""Checks against outside figures. They warn, and never block."""

from functools import partial

from ap_platform.checks.check import Check, Verdict
from ap_platform.engine.store import reading
from ap_platform.model.estimators.influence import SIGNIFICANCE
from ap_platform.model.state_trends import is_real
from ap_platform.sql import rows
from ap_platform.study.folder import Study


def _validation(name: str, study: Study) -> Verdict:
    with reading(study, "validations") as db:
        found = rows(db, "from validations where name = ?", [name])
    if not found or found[0]["status"] != "ok":
        reason = found[0]["status"] if found else "it is no longer in study.toml"
        return Verdict("not run", f"{reason.removeprefix('not run: ')}.")
    row = found[0]
    detail = (
        f"r = {row['r']:.2f} [{row['r_low']:.2f}, {row['r_high']:.2f}] over {row['n_states']} "
        f"states, with {row['n_states_left_out']} left out; the minimum is {row['min_r']}"
    )
    paper = f", and the paper has {row['paper_r']}" if row["paper_r"] else ""
    return Verdict("passed" if row["r"] >= row["min_r"] else "failed", f"{detail}{paper}.")


def validation_check(name: str) -> Check:
    about = f"States' labels agree with the outside figure {name}."
    return Check(name, "validations", about, partial(_validation, name))


def _parameters_follow_the_vote(study: Study) -> Verdict:
    with reading(study, "state_correlations") as db:
        found = rows(db, "from state_correlations order by trend_p nulls last, issue, parameter")
    if not (tested := [row for row in found if row["trend_p"] is not None]):
        return Verdict("not run", f"{found[0]['status'].removeprefix('not run: ')}.")
    minimum = study.settings.states.min_r
    real = [
        row for row in tested if is_real(row["r"], row["trend"], row["trend_p_adjusted"], minimum)
    ]
    best = (real or tested)[0]
    p = best["trend_p_adjusted"]
    verdict = Verdict(
        "passed" if real else "failed",
        f"{'' if real else 'no parameter clearly varies with the vote; '}the clearest is "
        f"{best['parameter']} for {best['issue']}: r = {best['r']:.2f} over {best['n_states']} "
        f"states, and among like users a trend of {best['trend']:.2f} with "
        f"{'p < 0.001' if p < 0.001 else f'p = {p:.3f}'}, allowing for {len(tested)} comparisons. "
        f"It takes p below {SIGNIFICANCE}, and an r of the same sign and of size {minimum}.",
    )
    if real or study.settings.states.expect_trend:
        return verdict
    return Verdict("not run", f"states.expect_trend is false, and indeed {verdict.detail}")


STATE_PARAMETERS = Check(
    "state_parameters",
    "state_correlations",
    "Some parameter varies with the states' vote share, by more than chance.",
    _parameters_follow_the_vote,
)
