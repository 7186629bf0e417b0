"""A file of the ties between a panel's users."""

import logging
from pathlib import Path

from ap_platform.errors import UserError
from ap_platform.files.columns import Parsers, read_columns
from ap_platform.files.tables import required_id
from ap_platform.inputs.panels.reader import NamedPanel
from ap_platform.model.network import Network

EDGE_COLUMNS = {
    "source": ["from", "follower", "source_id"],
    "target": ["to", "followee", "target_id"],
}
log = logging.getLogger(__name__)


def read_network(path: Path, named: NamedPanel, directed: bool) -> Network:
    """Edges between the panel's users. An `interval` column says when each was first seen."""
    users = named.users
    parsers: Parsers = {"source": required_id, "target": required_id, "interval": named.waves.since}
    columns = read_columns(path, EDGE_COLUMNS, {"interval": ["period", "wave"]}, parsers)
    source, target = (columns[end].mapped(lambda name: users.get(name, -1)) for end in EDGE_COLUMNS)
    known = (source >= 0) & (target >= 0)
    if not known.any():
        raise UserError(f"No edge in {path} joins two users of the panel. Check the ids.")
    if n_unknown := int((~known).sum()):
        log.warning("%s: left out %s edges with an end outside the panel.", path, f"{n_unknown:,}")
    since = columns["interval"].mapped(int)[known] if "interval" in columns else None
    return Network.from_edges(source[known], target[known], len(users), directed, since)
