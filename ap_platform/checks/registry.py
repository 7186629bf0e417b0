"""Every check that Python runs. dbt runs its own tests as it builds."""

from ap_platform.checks.suites import SUITES

CHECKS = (*SUITES,)
