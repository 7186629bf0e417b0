"""Every check that Python runs. dbt runs its own tests as it builds."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from ap_platform.checks.agreement import STATE_PARAMETERS, validation_check
from ap_platform.checks.check import Check
from ap_platform.checks.classifiers import STANCE_F1, STANCES_ANSWERED
from ap_platform.checks.drift import DRIFT
from ap_platform.checks.language import LANGUAGE
from ap_platform.checks.suites import SUITES
from ap_platform.engine.freshness import Stamps
from ap_platform.engine.store import reading
from ap_platform.errors import UserError
from ap_platform.sql import scalar
from ap_platform.study.folder import Study

_OF_STATES = ("user_locations", "validations", "state_correlations")


def all_checks(validations: Iterable[str], has_states: bool = True) -> list[Check]:
    of_stance = (STANCE_F1, STANCES_ANSWERED, LANGUAGE)
    checks = [*SUITES, *DRIFT, *of_stance, *map(validation_check, validations), STATE_PARAMETERS]
    return [check for check in checks if has_states or check.asset not in _OF_STATES]


def _for_publication(study: Study) -> list[Check]:
    """Where posts carry no places, as on Reddit, states come up only if the study asks."""
    validations = study.settings.validations
    with reading(study, "user_locations") as db:
        has_places = scalar(db, "select count(*) > 0 from user_locations")
    return all_checks(validations, has_places or any(v.source for v in validations.values()))


def check_results(stamps: Stamps, only_blocking: bool = False) -> list[dict[str, Any]]:
    """The rows of the `checks` table. A failed blocking check is an error."""
    results = []
    for check in SUITES if only_blocking else _for_publication(stamps.study):
        verdict = check.verdict(stamps)
        if check.is_blocking and verdict.status == "failed":
            raise UserError(
                f"Nothing was published: the check {check.name} failed. {verdict.detail}"
            )
        about = {"name": check.name, "asset": check.asset, "is_blocking": check.is_blocking}
        results.append(about | asdict(verdict))
    return results
