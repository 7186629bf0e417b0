"""Named groups to numbers, and one group for each user."""

import logging
from typing import Any

import numpy as np

from ap_platform.errors import UserError
from ap_platform.files.value_labels import wording
from ap_platform.inputs.panels.answers import NO_ANSWER, Answers, Sides
from ap_platform.inputs.panels.options import PanelOptions
from ap_platform.model.arrays import Ints
from ap_platform.model.panel import GROUPS

MOST_GROUPS = 20
# Spellings of one pair of groups. Left and Liberal may well be two parties.
PAIRS = (
    ("blue", "red"),
    ("d dem dems democrat democrats democratic", "r rep reps gop republican republicans"),
    ("lib liberal liberals", "con conservative conservatives"),
    ("left", "right"),
)
log = logging.getLogger(__name__)


def group_sides(answers: Answers, options: PanelOptions) -> tuple[Sides, list[str]]:
    """Each value's group, and the groups' names. Values that are left out are in neither."""
    if answers.respelled:
        spellings = answers.listed(answers.respelled)
        log.info("%s: took %s for other spellings of a group.", answers.file, spellings)
    if options.any_groups:
        names = sorted(answers.counts)
        if not 2 <= len(names) <= MOST_GROUPS:
            raise UserError(
                f"{answers.file} has {len(names)} groups, where 2 to {MOST_GROUPS} are needed."
            )
        return {name: number for number, name in enumerate(names)}, names
    if options.blue or options.red:
        sides = answers.chosen({"--blue": options.blue, "--red": options.red})
    else:
        sides = _two_groups(answers)
    answers.say(sides, GROUPS)
    return sides, list(GROUPS)


def _two_groups(answers: Answers) -> Sides:
    readings = (
        {v: side for v in answers.counts for side in (0, 1) if wording(v) in pair[side].split()}
        for pair in PAIRS
    )
    sides = max(readings, key=len)
    unknown = answers.counts.keys() - sides.keys()
    # A name on a single row is more likely a slip than a group.
    if unknown and (len(answers.counts) != 2 or any(answers.counts[v] == 1 for v in unknown)):
        raise answers.unclear(
            sorted(unknown),
            "Say which are --blue and which --red, which leaves out the others, or fit them all "
            "with --groups",
        )
    free = [side for side in (0, 1) if side not in sides.values()]
    return sides | dict(zip(sorted(unknown), free, strict=False))


def first_groups(user: Ints, group: Ints, n_users: int) -> tuple[Ints, Ints, Any]:
    """From rows by user and time: each user's first group, its row, and the rows that differ."""
    stated = np.flatnonzero(group != NO_ANSWER)
    starts = stated[np.diff(user[stated], prepend=-1) != 0]
    first, rows = np.full(n_users, NO_ANSWER), np.zeros(n_users, np.int64)
    first[user[starts]], rows[user[starts]] = group[starts], starts
    return first, rows, stated[group[stated] != first[user[stated]]]
