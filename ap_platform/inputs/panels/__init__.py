"""A user's own panel and network, as files, in the shapes in which surveys come."""

from ap_platform.inputs.panels.groups import MOST_GROUPS
from ap_platform.inputs.panels.network import EDGE_COLUMNS, read_network
from ap_platform.inputs.panels.options import PanelOptions
from ap_platform.inputs.panels.reader import read_panel
from ap_platform.inputs.panels.times import interval_number

__all__ = [
    "EDGE_COLUMNS",
    "MOST_GROUPS",
    "PanelOptions",
    "interval_number",
    "read_network",
    "read_panel",
]
