"""A user's own list of who retweets or follows which elite."""

import logging
from collections import Counter
from pathlib import Path

from ap_platform.files.tables import optional_count, read_table, required_id
from ap_platform.inputs.elites import Elite

_MOST_NAMED, _SHORT_LIST = 10, 200
log = logging.getLogger(__name__)


def _count(cell: str) -> int:
    if (value := optional_count(cell)) is None or value < 0:
        raise ValueError(f"is {cell!r}; write a whole number from 0")
    return value


def read_elite_edges(
    path: Path, elites: list[Elite], minimum: int, cut: str
) -> list[tuple[str, str, float | None]]:
    """User, elite and the elite's listed score. The cut applies only if there is a count column."""
    wanted = {"user_id": ["user", "source"], "elite_id": ["elite", "target"]}
    table = read_table(path, wanted, {"count": ["n_retweets", "weight"]}, allow_empty=True)
    listed = {key.lower(): e for e in elites for key in (e.screen_name, e.user_id) if key}
    counts = table.parse("count", _count) if table.has("count") else [1] * len(table.rows)
    pairs: Counter[tuple[str, str]] = Counter()
    spelling: dict[str, str] = {}
    for user, name, count in zip(
        table.parse("user_id", required_id),
        table.parse("elite_id", required_id),
        counts,
        strict=True,
    ):
        own, elite = (key.lower().removeprefix("@") for key in (user, name))
        own, elite = (
            listed[key].elite_id.lower() if key in listed else key for key in (own, elite)
        )
        if own != elite and count:
            pairs[user, elite] += count
            spelling.setdefault(elite, name)
    totals: Counter[str] = Counter()
    for (user, _), count in pairs.items():
        totals[user] += count
    edges = [
        (user, spelling[elite], listed[elite].phi if elite in listed else None)
        for (user, elite), count in pairs.items()
        if not table.has("count") or (count if cut == "pair" else totals[user]) >= minimum
    ]
    if len(elites) <= _SHORT_LIST:  # Of a long list, many are always missing.
        if absent := sorted({e.elite_id.lower() for e in elites} - spelling.keys()):
            shown = ", ".join(absent[:_MOST_NAMED])
            log.warning("%d listed accounts never appear in %s: %s.", len(absent), path, shown)
        if 0 < (n_kept := len({edge[0] for edge in edges})) < len(totals) / 2:
            log.warning("%d of %d users pass the cut; see --min-count.", n_kept, len(totals))
    return edges
