"""Phase two: everyone else's group, from their tweets."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ap_ml.ideology.text_model import LLM_TRAINING, Batches, TextModel, spread, train_text_model
from ap_platform.files.atomic import replacing
from ap_platform.files.digests import digest
from ap_platform.pipeline.stage import stage
from ap_platform.pipeline.store import Connection, reading, write_rows
from ap_platform.pipeline.workers import progress
from ap_platform.sql import scalar
from ap_platform.stages.elite_graph import ELITE_OF_RETWEET
from ap_platform.stages.ideal_points import scale_folder
from ap_platform.stages.issues import keyword_lists
from ap_platform.stages.scoring import GROUPS, METRIC_COLUMNS, metric_row
from ap_platform.stages.stance_model import local_or_hub, tuned
from ap_platform.stages.users import attribute_file
from ap_platform.study.folder import Study
from ap_platform.study.settings import Settings

_FEWEST_PER_GROUP, _TWEETS_PER_BATCH = 10, 50_000
_LENGTHS_REPORTED = (1, 5, 20, 100)
_PREDICTIONS = pa.schema([("user_id", pa.string()), ("p_red", pa.float64())])
# A user's split follows from their id, so it never changes. 20% test; of the rest, some calibrate.
_LABELLED = """
    create table labelled as
    select user_id, (ideology_group = 'red')::int as is_red,
        case md5_number_lower(user_id) % 10 when 0 then 'test' when 1 then 'test' when 2 then 'val'
            else 'train' end as split
    from labelled_users where ideology_group is not null
"""
log = logging.getLogger(__name__)


def _documents(
    db: Connection, study: Study, users: str
) -> Iterator[list[tuple[str, list[str], list[str]]]]:
    """Batches of (user, tweets, tweets less retweets of elites). The sort spills; little is held."""
    query = f"""
        select user_id, text, elite_id is not null from document_tweets semi join ({users}) using (user_id)
        order by md5_number_lower(user_id), user_id, created_at, tweet_id
    """
    limit = study.settings.ideology.text.max_tweets or 2**31
    batch: list[tuple[str, list[str], list[str]]] = []
    size = 0
    for piece in db.sql(query).to_arrow_reader(_TWEETS_PER_BATCH):
        for user, text, is_of_an_elite in zip(
            *(column.to_pylist() for column in piece.columns), strict=True
        ):
            if not batch or batch[-1][0] != user:
                if size >= _TWEETS_PER_BATCH:
                    yield [
                        (name, spread(whole, limit), spread(own, limit))
                        for name, whole, own in batch
                    ]
                    batch, size = [], 0
                batch.append((user, [], []))
            batch[-1][1].append(text)
            if not is_of_an_elite:
                batch[-1][2].append(text)
            size += 1
    if batch:
        yield [(name, spread(whole, limit), spread(own, limit)) for name, whole, own in batch]


def _define_document_tweets(db: Connection, study: Study) -> None:
    # Ideology read from tweets about an issue would manufacture a partisan gap on that issue.
    on_topic = (
        ""
        if study.settings.ideology.text.include_issue_tweets
        else "anti join issue_tweets using (tweet_id)"
    )
    tweets = f"""
        select user_id, tweet_id, created_at, retweeted_user_id, retweeted_screen_name,
            regexp_replace(text, 'https?://\\S+', '', 'g') as text
        from study_tweets {on_topic}
    """
    db.execute(f"create view document_tweets as {ELITE_OF_RETWEET.format(retweets=tweets)}")


def _in_split(
    db: Connection, study: Study, split: str
) -> Iterator[list[tuple[list[str], list[str], int]]]:
    users = f"select user_id, is_red from labelled where split = '{split}'"
    is_red = dict(db.execute(users).fetchall())
    for batch in _documents(db, study, users):
        yield [(whole, own, is_red[user]) for user, whole, own in batch]


def _training_batches(db: Connection, study: Study, split: str) -> Batches:
    """The linear model also sees each user without retweets of elites, as most other users are."""
    is_linear = study.settings.ideology.text.kind == "linear"
    for batch in _in_split(db, study, split):
        pairs = [(whole, label) for whole, _, label in batch]
        pairs += [(own, label) for whole, own, label in batch if is_linear and own and own != whole]
        yield [document for document, _ in pairs], [label for _, label in pairs]


def text_model_folder(study: Study) -> Path:
    """New tweets do not change it, so a refresh labels users with the same model."""
    settings = study.settings
    text = settings.ideology.text.model_dump(exclude={"min_confidence"})
    labels = (scale_folder(study).name, settings.users, study.hashes(attribute_file(study)))
    return study.models / f"ideology-{digest(text, labels, keyword_lists(settings))}"


def _train(db: Connection, study: Study, folder: Path) -> None:
    sizes = """select least(count_if(is_red = 1), count_if(is_red = 0)) from labelled
        semi join document_tweets using (user_id) where split = 'train'"""
    if (scalar(db, sizes) or 0) < _FEWEST_PER_GROUP:
        log.warning("Too few labelled users with other tweets to learn ideology from text.")
        return
    text = study.settings.ideology.text
    llm = (
        (local_or_hub(study, text.model), tuned(LLM_TRAINING, text)) if text.kind == "llm" else None
    )
    with replacing(folder) as temporary:
        train_text_model(
            llm, *(_training_batches(db, study, split) for split in ("train", "val")), temporary
        )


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


def _settings(settings: Settings) -> object:
    return settings.ideology.text.model_dump(exclude={"min_confidence"})


@stage(
    "ideology",
    upstream=["tweets", "issue_tweets", "elites", "authors", "labelled_users"],
    settings=_settings,
    writes=lambda study: [study.table("text_ideology"), study.table("text_ideology_metrics")],
    needs_gpu=lambda settings: settings.ideology.text.kind == "llm",
)
def text_ideology(study: Study) -> dict[str, float]:
    """For each user with no other label, the chance that they are red, from their tweets."""
    folder, metrics = text_model_folder(study), []
    unlabelled = "select user_id from authors anti join labelled using (user_id)"
    with (
        reading(study, "study_tweets", "issue_tweets", "elites", "authors", "labelled_users") as db,
        replacing(study.table("text_ideology")) as temporary,
        pq.ParquetWriter(temporary, _PREDICTIONS) as writer,
    ):
        db.execute(_LABELLED)
        _define_document_tweets(db, study)
        if study.settings.ideology.text.kind != "none" and not folder.exists():
            _train(db, study, folder)
        if folder.exists():
            model = TextModel(folder)
            metrics = list(_metrics(db, study, model))
            n_users = scalar(db, f"select count(*) from ({unlabelled})")
            with progress("Reading ideology from text", n_users, "user") as bar:
                for batch in _documents(db, study, unlabelled):
                    users, documents, _ = zip(*batch, strict=True)
                    writer.write(pa.table([users, model.chance_of_red(documents)], _PREDICTIONS))
                    bar.update(len(batch))
    write_rows(study, "text_ideology_metrics", metrics, METRIC_COLUMNS)
    return {f"macro-F1, {row['split']}": row["macro_f1"] for row in metrics}
