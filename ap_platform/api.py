"""The public Python interface. docs/interface.md describes it; all other modules may change."""

from ap_platform.actions.collect import collect
from ap_platform.actions.run import forget, run
from ap_platform.actions.studies import export, init, query
from ap_platform.errors import UserError
from ap_platform.model.dynamics.counterfactuals import counterfactuals
from ap_platform.model.dynamics.equilibria import FixedPoint, Tipping, fixed_points, tipping_points
from ap_platform.model.dynamics.ode import Model, Scenario, Trajectory, trajectory
from ap_platform.model.dynamics.stochastic import simulate_users
from ap_platform.model.estimators.fit import Fit
from ap_platform.model.estimators.groups import GroupFit
from ap_platform.model.estimators.registry import estimate, estimate_groups
from ap_platform.model.network import Network, random_network
from ap_platform.model.panel import Panel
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
    "collect",
    "counterfactuals",
    "estimate",
    "estimate_groups",
    "export",
    "fixed_points",
    "forget",
    "init",
    "open_warehouse",
    "query",
    "random_network",
    "run",
    "simulate_users",
    "tipping_points",
    "trajectory",
]
