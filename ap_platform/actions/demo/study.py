"""Write the demo's study folder."""

import csv
import logging
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from ap_platform.actions.demo.archive import (
    ELITE_SCORES,
    Archive,
    elite_account,
    user_id,
    write_tweets,
)
from ap_platform.actions.demo.forum import FORUM_TRUTH, make_forum
from ap_platform.actions.demo.wording import Writer
from ap_platform.actions.demo.world import TRUTH, Design, World, make_world
from ap_platform.engine.dbt import prepared_project
from ap_platform.errors import UserError
from ap_platform.files.atomic import write_json, write_text
from ap_platform.geo.states import STATES, counties
from ap_platform.study.folder import WORK_FOLDER

_SURVEY_INTERVAL = 11  # Early July.
_SMALLEST_FORUM = 10
_MARKER = "design.json"
_LABELS_PER_ISSUE = {"train": 360, "val": 300, "test": 600}
_NO_TREND = """
[states]
expect_trend = false # Users behave alike in every state. `demo --beta-trend 8` changes that.
"""
log = logging.getLogger(__name__)


def _write_csv(path: Path, header: str, rows: Iterable[Sequence[Any]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([header.split(","), *rows])


def _survey(world: World, rng: np.random.Generator) -> Iterator[list[Any]]:
    """Mask use by county, from each state's mix of groups rather than from its sampled users."""
    stances = world.stances["masking"][_SURVEY_INTERVAL]
    blue, red = (
        stances[world.group == group].sum() / max((world.group == group).sum(), 1)
        for group in (0, 1)
    )
    red_share = dict(zip(STATES, world.red_share_by_state, strict=True))
    for county in counties().values():
        in_favour = blue + (red - blue) * red_share[county.state]
        wears = float(np.clip(0.45 + 0.5 * in_favour + rng.normal(0, 0.04), 0, 1))
        shares = [(1 - wears) / 2] * 2 + [0.15 * wears, 0.25 * wears, 0.6 * wears]
        yield [county.fips, *(round(share, 3) for share in shares)]


def _settings(design: Design) -> str:
    names = ["study.toml", *["forum.toml"] * bool(design.n_forum_users)]
    parts = [files(__package__).joinpath(name).read_text(encoding="utf-8") for name in names]
    return "".join(parts) + ("" if design.beta_trend else _NO_TREND)


def write_demo(folder: Path, design: Design, will_run: bool = False) -> None:
    is_a_demo = (folder / _MARKER).exists() and (folder / "truth.json").exists()
    if folder.exists() and any(folder.iterdir()) and not is_a_demo:
        raise UserError(f"{folder} holds files that are not a demo's. Name a new or empty folder.")
    if 0 < design.n_forum_users < _SMALLEST_FORUM:
        raise UserError(f"--forum-users must be 0, or at least {_SMALLEST_FORUM}.")
    n_users = design.n_users + design.n_forum_users
    log.info("Writing the posts of %s made-up users to %s", f"{n_users:,}", folder)
    truth = TRUTH | (FORUM_TRUTH if design.n_forum_users else {})
    write_json(folder / _MARKER, asdict(design))
    write_json(folder / "truth.json", truth)
    with ThreadPoolExecutor(1) as meanwhile:
        if will_run:  # dbt parses on another core. If it fails, the run tries again and says why.
            meanwhile.submit(prepared_project, folder.resolve() / WORK_FOLDER)
        _write_inputs(folder, design, list(truth))


def _write_inputs(folder: Path, design: Design, issues: Sequence[str]) -> None:
    rng = np.random.default_rng(design.seed)
    world = make_world(design, rng)
    archives = [Archive(world, design, rng)]
    if design.n_forum_users:
        own = np.random.default_rng([design.seed, 1])
        archives.append(Archive(make_forum(design, own), design, own, first_user=design.n_users))
    writer = Writer(design.seed + 1, design.label_noise)
    labels = [row for issue in issues for row in writer.labelled_rows(issue, _LABELS_PER_ISSUE)]
    _write_csv(folder / "labels.csv", "target,split,stance,text", labels)
    write_tweets(folder / "tweets", archives)
    elites = [(*elite_account(n).values(), round(phi, 3)) for n, phi in enumerate(ELITE_SCORES)]
    _write_csv(folder / "elites.csv", "user_id,screen_name,phi", elites)
    _write_csv(
        folder / "survey.csv",
        "COUNTYFP,NEVER,RARELY,SOMETIMES,FREQUENTLY,ALWAYS",
        _survey(world, rng),
    )
    groups = np.concatenate([archive.world.group for archive in archives])
    parties = [(user_id(user), "DR"[group]) for user, group in enumerate(groups)]
    _write_csv(folder / "true_parties.csv", "user_id,party", parties)
    write_text(folder / "study.toml", _settings(design))
