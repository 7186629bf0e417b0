"""The estimators by name, each with what it needs and what it rules out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import get_args

from ap_platform.errors import UserError
from ap_platform.model.cells import Exposure, Neighbours, check_neighbours
from ap_platform.model.estimators.corrected import fit_with_errors
from ap_platform.model.estimators.fit import Fit, Sample
from ap_platform.model.estimators.groups import GroupFit, fit_groups
from ap_platform.model.estimators.leanings import fit_leanings
from ap_platform.model.estimators.plain import fit_plain
from ap_platform.model.estimators.within import fit_within
from ap_platform.model.label_error import ErrorRates
from ap_platform.model.network import Network
from ap_platform.model.panel import Panel

LEANINGS, DRIFT = "lasting leanings", "steady drift"
NEWS, ALIKE = "news that reaches a whole group", "choosing friends who are alike"
CIRCLES, NEW_TIES = (
    "news shared within a circle of friends",
    "ties that anticipate a change of mind",
)
RIVALS = (LEANINGS, DRIFT, NEWS, ALIKE, CIRCLES, NEW_TIES)


@dataclass(frozen=True)
class Estimator:
    """`rules_out` is among RIVALS, the other explanations of what looks like influence."""

    fit: Callable[[Sample], Fit]
    needs: str
    rules_out: tuple[str, ...] = ()
    uses_ties: bool = False
    corrects_errors: bool = False


# From the weakest to the strongest.
ESTIMATORS = {
    "plain": Estimator(fit_plain, "any panel"),
    "corrected": Estimator(fit_with_errors, "the rates of wrong stances", corrects_errors=True),
    "leanings": Estimator(fit_leanings, "many intervals", (LEANINGS, DRIFT)),
    "within": Estimator(
        fit_within,
        "exposure that differs between people",
        (LEANINGS, DRIFT, NEWS, ALIKE),
        uses_ties=True,
        corrects_errors=True,
    ),
}


def named(name: str) -> Estimator:
    if name not in ESTIMATORS:
        raise UserError(f"estimator must be one of {', '.join(ESTIMATORS)}, not {name!r}.")
    return ESTIMATORS[name]


def _check(estimator: Estimator, sample: Sample) -> None:
    if sample.exposure not in get_args(Exposure):
        raise UserError(
            f'exposure must be "degree", "fraction" or "given", not {sample.exposure!r}.'
        )
    check_neighbours(sample.neighbours)
    if sample.panel.n_groups > 2:
        raise UserError("α and β are defined for two groups; use estimate_groups for more.")
    if sample.covariates and not estimator.rules_out:
        raise UserError(
            "The paper's fit takes no covariates. Choose the estimator within or leanings."
        )
    if sample.exposure == "given" and sample.network is not None:
        raise UserError("Given exposures take the place of a network, so name only one of the two.")
    if sample.network is not None and sample.panel.user.max(initial=-1) >= sample.network.n_users:
        raise UserError(f"The panel has more users than the network's {sample.network.n_users}.")


def estimate(
    panel: Panel,
    network: Network | None = None,
    *,
    exposure: Exposure = "degree",
    neighbours: Neighbours = "both",
    label_error: float | None = None,
    estimator: str = "plain",
    covariates: Sequence[str] = (),
) -> Fit:
    """α, β and δ for two parties. `label_error` is the share of wrong stances to correct for.

    `covariates` names columns of the panel, as do "x_in" and "x_out" for `exposure="given"`.
    """
    errors = None if label_error is None else ErrorRates.symmetric(label_error)
    names = [covariates] if isinstance(covariates, str) else list(dict.fromkeys(covariates))
    sample = Sample(panel, network, exposure, neighbours, errors, names)
    _check(named(estimator), sample)
    return ESTIMATORS["corrected" if errors and estimator == "plain" else estimator].fit(sample)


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
