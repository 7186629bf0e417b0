"""From a panel to a fit, in one call."""

from dataclasses import replace

from ap_platform.errors import UserError
from ap_platform.model.cells import Exposure, GroupCells, Neighbours, complete_graph_cells
from ap_platform.model.corrected import Observed, fit_corrected
from ap_platform.model.estimation import Fit, fit_cells
from ap_platform.model.groups import GroupFit, fit_groups
from ap_platform.model.label_error import ErrorRates
from ap_platform.model.network import Network, network_cells
from ap_platform.model.panel import Panel


def panel_cells(
    panel: Panel, network: Network | None, exposure: Exposure, neighbours: Neighbours
) -> tuple[GroupCells, int | None]:
    if network is None:
        return complete_graph_cells(panel, exposure, neighbours), None
    return network_cells(panel, network, exposure, neighbours)


def estimate(
    panel: Panel,
    network: Network | None = None,
    *,
    exposure: Exposure = "degree",
    neighbours: Neighbours = "both",
    label_error: float | None = None,
) -> Fit:
    """α, β and δ for two parties. `label_error` is the share of wrong stances to correct for."""
    if label_error is not None and network is not None:
        raise UserError("Label error can be corrected on the complete graph only, not with edges.")
    cells, n_isolated = panel_cells(panel, network, exposure, neighbours)
    fit = replace(fit_cells(cells.two_parties()), n_isolated=n_isolated)
    if label_error is None:
        return fit
    errors = ErrorRates.symmetric(label_error)
    return fit_corrected(fit, Observed.from_panel(panel), errors, exposure, neighbours)


def estimate_groups(
    panel: Panel,
    network: Network | None = None,
    *,
    exposure: Exposure = "degree",
    neighbours: Neighbours = "both",
    shared: bool = False,
) -> GroupFit:
    """A and δ for any number of groups. With `shared`, all have one α, one β and one δ."""
    return fit_groups(panel_cells(panel, network, exposure, neighbours)[0], shared)
