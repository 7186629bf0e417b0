"""The public Python interface. docs/interface.md describes it; all other modules may change."""

from ap_platform.errors import UserError
from ap_platform.model.counterfactuals import counterfactuals
from ap_platform.model.dynamics import Model, Scenario, Trajectory, trajectory
from ap_platform.model.equilibria import FixedPoint, Tipping, fixed_points, tipping_points
from ap_platform.model.estimation import Fit
from ap_platform.model.fitting import estimate, estimate_groups
from ap_platform.model.groups import GroupFit
from ap_platform.model.network import Network, random_network
from ap_platform.model.panel import Panel
from ap_platform.model.stochastic import simulate_users
from ap_platform.warehouse.reading import open_warehouse

__all__ = [
    "Fit",
    "FixedPoint",
    "GroupFit",
    "Model",
    "Network",
    "Panel",
    "Scenario",
    "Tipping",
    "Trajectory",
    "UserError",
    "counterfactuals",
    "estimate",
    "estimate_groups",
    "fixed_points",
    "open_warehouse",
    "random_network",
    "simulate_users",
    "tipping_points",
    "trajectory",
]
