"""Compare the study's labels, state by state, with surveys and the vote."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from ap_platform.engine.stage import stage
from ap_platform.engine.store import Connection, reading, write_rows
from ap_platform.errors import UserError
from ap_platform.geo.states import STATES
from ap_platform.inputs.references import downloaded, is_address, read_reference, sha256_of
from ap_platform.model.correlation import MIN_STATES, Correlation, correlate
from ap_platform.model.estimators.fit import PARAMETERS
from ap_platform.model.state_trends import adjusted, state_trends
from ap_platform.sql import rows
from ap_platform.stages.estimates.fits import cells_by
from ap_platform.study.folder import Study

VOTE_SHARES = {code: state.republican_share for code, state in STATES.items()}
_PAPER_R = {"vote_share": 0.86, "mask_survey": 0.63}
_PAPER_SIGNS = {
    "masking": {"alpha": -1, "beta": 1, "delta": -1},
    "lockdowns": {"alpha": 1, "delta": 1},
}
_BY_STATE = "state is not null and population = 'all' and exposure = 'degree'"
_FITTED = "estimator = 'plain' and status = 'ok'"
_RED_SHARES = """
    select state, count(*), avg((ideology_group = 'red')::int) from users
    where state is not null and ideology_group is not null group by state
"""
_FAVOR_SHARES = """
    select state, count(*), avg(is_in_favor::int) from (
        select user_id, count_if(stance = 'favor') > count_if(stance = 'against') as is_in_favor
        from tweet_stances
        where issue = $issue and takes_side and ($retweets or not is_retweet)
            and created_at >= coalesce($start, '-infinity'::date)
            and created_at < coalesce($end, 'infinity'::date)
        group by user_id
    ) join users using (user_id) where state is not null group by state
"""


def _reference_files(study: Study) -> dict[str, Path]:
    files = {}
    for name, check in study.settings.validations.items():
        if check.source and is_address(check.source):
            if study.may_download:
                files[name] = downloaded(check.source, study.work / "downloads", check.sha256)
        elif check.source:
            files[name] = study.input(check.source, f"validations.{name}.source")
            if check.sha256 and (found := sha256_of(files[name])) != check.sha256:
                raise UserError(
                    f"{check.source} has the SHA-256 {found}, not validations.{name}.sha256."
                )
    return files


def _with_left_out(correlation: Correlation, used: list[str]) -> dict[str, Any]:
    left_out = sorted(STATES.keys() - set(used))
    return asdict(correlation) | {
        "n_states_left_out": len(left_out),
        "states_left_out": " ".join(left_out),
    }


def _our_shares(db: Connection, study: Study, name: str) -> list[tuple[str, int, float]]:
    check = study.settings.validations[name]
    if check.issue is None:
        return db.execute(_RED_SHARES).fetchall()
    window = check.model_dump(include={"issue", "start", "end"})
    return db.execute(
        _FAVOR_SHARES, window | {"retweets": study.settings.panel.include_retweets}
    ).fetchall()


@stage(
    outputs=["validations", "validation_states"],
    upstream=["users", "tweet_stances"],
    inputs=lambda study: list(_reference_files(study).values()),
    settings=lambda settings: (settings.validations, settings.panel.include_retweets),
)
def validations(study: Study) -> dict[str, Any]:
    """How well each state's labels agree with an outside figure."""
    files, results, points = _reference_files(study), [], []
    with reading(study, "users", "tweet_stances") as db:
        for name, check in study.settings.validations.items():
            about = {"name": name, "paper_r": _PAPER_R.get(name), "min_r": check.min_r}
            if name not in files and name != "vote_share":
                reason = f"not run: no survey is named in validations.{name}.source"
                results.append(about | asdict(Correlation(0, reason)))
                continue
            theirs = (
                read_reference(files[name], check.columns, check.encoding)
                if name in files
                else VOTE_SHARES
            )
            used: list[dict[str, Any]] = [
                {
                    "name": name,
                    "state": state,
                    "n_users": n,
                    "study_share": share,
                    "reference": theirs[state],
                }
                for state, n, share in sorted(_our_shares(db, study, name))
                if n >= check.min_users and state in theirs
            ]
            correlation = correlate(
                *([point[key] for point in used] for key in ("study_share", "reference"))
            )
            results.append(about | _with_left_out(correlation, [str(p["state"]) for p in used]))
            points += used
    write_rows(study, "validations", results)
    write_rows(study, "validation_states", points)
    return {f"r for {row['name']}": row["r"] for row in results}


@stage(
    upstream=["parameters", "transition_cells"],
    settings=lambda s: (s.states, s.issues, s.study.has_states),
)
def state_correlations(study: Study) -> None:
    """How each parameter varies with the states' Republican vote share, and if by chance."""
    if not study.settings.study.has_states:
        write_rows(study, "state_correlations", [])
        return
    with reading(study, "parameters", "transition_cells") as db:
        fits = rows(db, f"from parameters where {_BY_STATE} and {_FITTED} order by state")
        cells = cells_by(db, f"transition_cells where {_BY_STATE}", ["issue", "state"])
    results = []
    for name, issue in study.settings.issues.items():
        own = {fit["state"]: fit for fit in fits if fit["issue"] == name}
        votes, signs = (
            [VOTE_SHARES[state] for state in own],
            _PAPER_SIGNS.get(issue.preset or "", {}),
        )
        has_enough = len(own) >= MIN_STATES
        trends = state_trends([cells[name, state] for state in own], votes) if has_enough else []
        for at, parameter in enumerate(PARAMETERS):
            correlation = correlate([fit[parameter] for fit in own.values()], votes)
            row = _with_left_out(correlation, list(own))
            row |= {"issue": name, "parameter": parameter, "paper_sign": signs.get(parameter)}
            if correlation.status == "ok":
                row |= {"trend": trends[at].slope, "trend_p": trends[at].p}
            results.append(row)
    tested = [row for row in results if "trend_p" in row]
    for row, p in zip(tested, adjusted([row["trend_p"] for row in tested]), strict=True):
        row["trend_p_adjusted"] = p
    write_rows(study, "state_correlations", results)
