"""Train and score the text model of ideology, on the users who are already labelled."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ap_ml.ideology.text_model import LLM_TRAINING, Batches, TextModel, spread, train_text_model
from ap_ml.metrics import metric_row
from ap_platform.engine.store import Connection
from ap_platform.engine.training import training_into
from ap_platform.files.atomic import write_json
from ap_platform.model.panel import GROUPS
from ap_platform.sql import scalar
from ap_platform.stages.ideology.documents import documents_in, pieces
from ap_platform.stages.ideology.ideal_points import scale_folder
from ap_platform.stages.posts.authors import attribute_file
from ap_platform.study import keys
from ap_platform.study.folder import Study

_FEWEST_PER_GROUP = 10
_LENGTHS_REPORTED = (1, 5, 20, 100)
# A user's split follows from their id, so it never changes. 20% test; of the rest, some calibrate.
LABELLED = """
    create table labelled as
    select user_id, (ideology_group = 'red')::int as is_red,
        case md5_number_lower(user_id) % 10 when 0 then 'test' when 1 then 'test' when 2 then 'val'
            else 'train' end as split
    from labelled_users where ideology_group is not null
"""
log = logging.getLogger(__name__)


def _in_split(
    db: Connection, study: Study, split: str
) -> Iterator[list[tuple[list[str], list[str], int]]]:
    users = f"select user_id, is_red from labelled where split = '{split}'"
    is_red = dict(db.execute(users).fetchall())
    for piece in pieces(db, users):
        batch = documents_in(piece, study.settings.ideology.text.max_tweets)
        yield [(whole, own, is_red[user]) for user, whole, own in batch]


def _training_batches(db: Connection, study: Study, split: str) -> Batches:
    """The linear model also sees each user without retweets of elites, as most other users are."""
    is_linear = study.settings.ideology.text.kind == "linear"
    for batch in _in_split(db, study, split):
        pairs = [(whole, label) for whole, _, label in batch]
        pairs += [(own, label) for whole, own, label in batch if is_linear and own and own != whole]
        yield [document for document, _ in pairs], [label for _, label in pairs]


def text_model_folder(study: Study) -> Path:
    scale, labels = scale_folder(study).name, study.hashes(attribute_file(study))
    return study.models / keys.ideology_model(study.settings, scale, labels)


def train(db: Connection, study: Study, folder: Path) -> None:
    sizes = """select least(count_if(is_red = 1), count_if(is_red = 0)) from labelled
        semi join document_tweets using (user_id) where split = 'train'"""
    if (scalar(db, sizes) or 0) < _FEWEST_PER_GROUP:
        log.warning("Too few labelled users with other tweets to learn ideology from text.")
        return
    text = study.settings.ideology.text
    llm = (study.local_or_hub(text.model), text.over(LLM_TRAINING)) if text.kind == "llm" else None
    with training_into(study, folder) as (temporary, checkpoints):
        taught, held_out = (_training_batches(db, study, split) for split in ("train", "val"))
        camps = study.settings.camps.given_names
        train_text_model(llm, taught, held_out, temporary, checkpoints, camps)
        write_json(temporary / "held_out.json", list(_metrics(db, study, TextModel(temporary))))


def _metrics(db: Connection, study: Study, model: TextModel) -> Iterator[dict[str, Any]]:
    scored: dict[str, list[tuple[int, float]]] = {}
    for batch in _in_split(db, study, "test"):
        views = {
            "test": [(whole, label) for whole, _, label in batch],
            "test_without_elite_retweets": [(own, label) for _, own, label in batch if own],
        }
        for count in _LENGTHS_REPORTED:
            views[f"test_with_{count}_tweets"] = [
                (spread(own, count), label) for _, own, label in batch if len(own) >= count
            ]
        for split, pairs in views.items():
            chances = model.chance_of_red([document for document, _ in pairs])
            scored.setdefault(split, []).extend(
                zip((label for _, label in pairs), chances, strict=True)
            )
    for split, results in scored.items():
        if results:
            truth, red = np.array(results).T
            about = {"task": "ideology", "model": model.card["model"], "split": split}
            yield about | metric_row(truth, np.column_stack([1 - red, red]), GROUPS)
