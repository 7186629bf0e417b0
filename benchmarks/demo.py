"""Are the demo's findings right, and what does it cost? Synthetic.

`panels RUNS` fits the forum's true stances. `runs SEED...` runs the whole command.
"""

import os
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ap_platform import api
from ap_platform.actions.demo.forum import make_forum
from ap_platform.actions.demo.world import Design
from ap_platform.model.verdicts import QUESTIONS, decide
from ap_platform.sql import rows
from benchmarks.common import measured

RIGHT = {"bike_lanes": ["toward", "away"], "speed_cameras": ["none found", "none found"]}
_FORUM_USERS, _FIRST_SEED = 2000, 100


def forum_fits(seed: int) -> Iterator[tuple[str, dict[str, api.Fit]]]:
    forum = make_forum(Design(n_forum_users=_FORUM_USERS), np.random.default_rng([seed, 1]))
    assert forum.contacts is not None
    readers = np.indices(forum.contacts.shape)[0].ravel()
    ties = api.Network.from_edges(readers, forum.contacts.ravel(), _FORUM_USERS, directed=True)
    for issue, stances in forum.stances.items():
        interval, user = np.nonzero(forum.posts[issue])
        panel = api.Panel.from_arrays(user, interval, forum.group[user], stances[interval, user])
        within = api.estimate(panel, ties, estimator="within")
        yield issue, {"plain": api.estimate(panel), "within": within}


def verdicts(fits: Mapping[str, api.Fit]) -> list[str]:
    return [decide(question, fits).verdict for question in QUESTIONS]


def panels(n_runs: int) -> None:
    counts: Counter[str] = Counter()
    for seed in range(_FIRST_SEED, _FIRST_SEED + n_runs):
        for issue, fits in forum_fits(seed):
            lowest = min(fits["plain"].alpha_low or 0, fits["plain"].beta_low or 0)
            counts[f"{issue}: the paper's fit sees love and hate"] += lowest > 0
            counts[f"{issue}: both findings are right"] += verdicts(fits) == RIGHT[issue]
    for what, count in counts.items():
        print(f"{what} in {count} of {n_runs} runs")


def runs(seeds: Sequence[int]) -> None:
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            before = sum(os.times()[2:4])
            seconds, gigabytes = measured("-m", "ap_platform", "demo", folder, "--seed", seed)
            cpu = sum(os.times()[2:4]) - before
            print(f"Seed {seed}: {seconds:.0f} s, {cpu:.0f} CPU-seconds, {gigabytes:.1f} GB")
            with api.open_warehouse(folder) as db:
                for row in rows(db, "from findings order by issue, question"):
                    print(" ", *(row[key] for key in ("issue", "parameter", "verdict", "estimate")))


if __name__ == "__main__":
    kind, numbers = sys.argv[1:2], list(map(int, sys.argv[2:]))
    if kind != ["runs"]:
        panels(numbers[0] if numbers else 40)
    if kind != ["panels"]:
        runs(numbers or range(5))
