"""Every check that Python runs. dbt runs its own tests as it builds."""

from collections.abc import Iterable

from ap_platform.checks.agreement import STATE_PARAMETERS, validation_check
from ap_platform.checks.check import Check
from ap_platform.checks.classifiers import STANCE_F1
from ap_platform.checks.drift import DRIFT
from ap_platform.checks.suites import SUITES


def all_checks(validations: Iterable[str]) -> list[Check]:
    return [*SUITES, *DRIFT, STANCE_F1, *map(validation_check, validations), STATE_PARAMETERS]
