"""Checks against outside figures. They warn, and never block."""

from functools import partial

from ap_platform.checks.check import Check, Verdict
from ap_platform.engine.store import reading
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
        best = rows(db, "from state_correlations order by abs(r) desc nulls last limit 1")[0]
    if best["r"] is None:
        return Verdict("not run", f"{best['status'].removeprefix('not run: ')}.")
    minimum = study.settings.states.min_r
    return Verdict(
        "passed" if abs(best["r"]) >= minimum else "failed",
        f"the strongest is {best['parameter']} for {best['issue']}: r = {best['r']:.2f} "
        f"[{best['r_low']:.2f}, {best['r_high']:.2f}] over {best['n_states']} states; the minimum "
        f"size is {minimum}. Being the largest of several, it is no test of significance.",
    )


STATE_PARAMETERS = Check(
    "state_parameters",
    "state_correlations",
    "Some parameter varies with the states' vote share.",
    _parameters_follow_the_vote,
)
