"""Write the demo's study folder."""

import csv
import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from ap_platform.actions.demo.archive import ELITE_SCORES, Archive, elite_account, user_id
from ap_platform.actions.demo.wording import Writer
from ap_platform.actions.demo.world import TRUTH, Design, World, make_world
from ap_platform.errors import UserError
from ap_platform.files.atomic import write_json
from ap_platform.geo.states import STATES, counties

_SURVEY_INTERVAL = 11  # Early July.
_MARKER = "design.json"
_LABELS_PER_ISSUE = {"train": 360, "val": 300, "test": 600}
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


def write_demo(folder: Path, design: Design) -> None:
    is_a_demo = (folder / _MARKER).exists() and (folder / "truth.json").exists()
    if folder.exists() and any(folder.iterdir()) and not is_a_demo:
        raise UserError(f"{folder} holds files that are not a demo's. Name a new or empty folder.")
    log.info("Writing a synthetic world of %s users to %s", f"{design.n_users:,}", folder)
    write_json(folder / _MARKER, asdict(design))
    write_json(folder / "truth.json", TRUTH)
    rng = np.random.default_rng(design.seed)
    world = make_world(design, rng)
    archive = Archive(world, design, rng)
    writer = Writer(design.seed + 1, design.label_noise)
    labels = [row for issue in TRUTH for row in writer.labelled_rows(issue, _LABELS_PER_ISSUE)]
    _write_csv(folder / "labels.csv", "target,split,stance,text", labels)
    archive.write(folder / "tweets")
    elites = [(*elite_account(n).values(), round(phi, 3)) for n, phi in enumerate(ELITE_SCORES)]
    _write_csv(folder / "elites.csv", "user_id,screen_name,phi", elites)
    _write_csv(
        folder / "survey.csv",
        "COUNTYFP,NEVER,RARELY,SOMETIMES,FREQUENTLY,ALWAYS",
        _survey(world, rng),
    )
    parties = [(user_id(user), "DR"[group]) for user, group in enumerate(world.group)]
    _write_csv(folder / "true_parties.csv", "user_id,party", parties)
    (folder / "study.toml").write_bytes(files(__package__).joinpath("study.toml").read_bytes())
