"""Every check that Python runs. dbt runs its own tests as it builds."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from ap_platform.checks.agreement import STATE_PARAMETERS, validation_check
from ap_platform.checks.check import Check
from ap_platform.checks.classifiers import STANCE_F1, STANCES_ANSWERED
from ap_platform.checks.drift import DRIFT
from ap_platform.checks.suites import SUITES
from ap_platform.engine.freshness import Stamps
from ap_platform.errors import UserError


def all_checks(validations: Iterable[str]) -> list[Check]:
    of_stance = (STANCE_F1, STANCES_ANSWERED)
    return [*SUITES, *DRIFT, *of_stance, *map(validation_check, validations), STATE_PARAMETERS]


def check_results(stamps: Stamps, only_blocking: bool = False) -> list[dict[str, Any]]:
    """The rows of the `checks` table. A failed blocking check is an error."""
    results = []
    for check in SUITES if only_blocking else all_checks(stamps.study.settings.validations):
        verdict = check.verdict(stamps)
        if check.is_blocking and verdict.status == "failed":
            raise UserError(
                f"Nothing was published: the check {check.name} failed. {verdict.detail}"
            )
        about = {"name": check.name, "asset": check.asset, "is_blocking": check.is_blocking}
        results.append(about | asdict(verdict))
    return results
