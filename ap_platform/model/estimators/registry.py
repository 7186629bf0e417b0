"""The estimators by name, each with what it needs and what it rules out."""

from collections.abc import Callable
from dataclasses import dataclass

from ap_platform.model.cells import Exposure, Neighbours
from ap_platform.model.estimators.corrected import fit_with_errors
from ap_platform.model.estimators.fit import Fit, Sample
from ap_platform.model.estimators.groups import GroupFit, fit_groups
from ap_platform.model.estimators.plain import fit_plain
from ap_platform.model.label_error import ErrorRates
from ap_platform.model.network import Network
from ap_platform.model.panel import Panel


@dataclass(frozen=True)
class Estimator:
    fit: Callable[[Sample], Fit]
    needs: str
    rules_out: tuple[str, ...] = ()


ESTIMATORS = {
    "plain": Estimator(fit_plain, "any panel"),
    "corrected": Estimator(fit_with_errors, "the rates of wrong stances"),
}


def estimate(
    panel: Panel,
    network: Network | None = None,
    *,
    exposure: Exposure = "degree",
    neighbours: Neighbours = "both",
    label_error: float | None = None,
) -> Fit:
    """α, β and δ for two parties. `label_error` is the share of wrong stances to correct for."""
    errors = None if label_error is None else ErrorRates.symmetric(label_error)
    sample = Sample(panel, network, exposure, neighbours, errors)
    return ESTIMATORS["corrected" if errors else "plain"].fit(sample)


def estimate_groups(
    panel: Panel,
    network: Network | None = None,
    *,
    exposure: Exposure = "degree",
    neighbours: Neighbours = "both",
    shared: bool = False,
) -> GroupFit:
    """A and δ for any number of groups. With `shared`, all have one α, one β and one δ."""
    return fit_groups(Sample(panel, network, exposure, neighbours).cells()[0], shared)
