"""Phase two: everyone else's group, from their tweets. A document is scored once."""

import threading
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ap_ml.ideology.text_model import TextModel
from ap_platform.engine.by_batch import BatchedTable
from ap_platform.engine.stage import stage
from ap_platform.engine.store import Connection, reading, write_query, write_rows
from ap_platform.files.atomic import read_json, remove, replacing
from ap_platform.files.digests import digest
from ap_platform.parallel.workers import run_tasks
from ap_platform.sql import literal, parquet_scan
from ap_platform.stages.ideology.documents import define_document_tweets, documents_in, pieces
from ap_platform.stages.ideology.text_model import LABELLED, text_model_folder, train
from ap_platform.study.folder import Study

_SCORES = pa.schema([("user_id", pa.string()), ("signature", pa.uint64()), ("p_red", pa.float64())])
_UPSTREAM = ["issue_tweets", "elites", "labelled_users"]
_SHARDS_WORTH_A_PROCESS = 16
_ONE_AT_A_TIME = threading.Lock()
# A part's number is a hash of its content, so the signature changes whenever the document does.
# Only a Bluesky repost can have its text from another part.
_SIGNATURES = """
    select user_id, bit_xor(if(
        platform = 'bluesky' and is_retweet, hash(part, position, text), hash(part, position)
    )) as signature
    from document_tweets group by user_id
"""
_UNLABELLED = """
    create table unlabelled as
    select user_id, bit_xor(signature) as signature
    from signatures anti join labelled using (user_id) group by user_id
"""


@dataclass(frozen=True)
class Shard:
    """Tweets wait in `pending`; their users' scores appear in the folder above it."""

    pending: Path
    model: Path
    max_tweets: int


@lru_cache(maxsize=1)
def _loaded(folder: Path, _written: int) -> TextModel:
    return TextModel(folder)


def score_shard(shard: Shard) -> None:
    piece = pq.ParquetFile(shard.pending).read()
    signatures = dict(
        zip(piece["user_id"].to_pylist(), piece["signature"].to_pylist(), strict=True)
    )
    documents = documents_in(piece.drop_columns("signature"), shard.max_tweets)
    with _ONE_AT_A_TIME:
        model = _loaded(shard.model, (shard.model / "model.json").stat().st_mtime_ns)
        chances = model.chance_of_red([document.tweets for document in documents])
    with replacing(shard.pending.parent.parent / shard.pending.name) as temporary:
        pq.write_table(
            pa.table([[*signatures], [*signatures.values()], chances], _SCORES), temporary
        )


def _cached(cache: Path) -> str:
    return parquet_scan(sorted(cache.glob("*.parquet")))


def _score_changed_documents(db: Connection, study: Study, model: Path, cache: Path) -> int:
    text, shards = study.settings.ideology.text, []
    remove(cache / "pending")
    (cache / "pending").mkdir()
    changed = f"from unlabelled anti join {_cached(cache)} using (user_id, signature)"
    [(n_changed,)] = db.execute(f"create table changed as {changed}").fetchall()
    for piece in pieces(db, "from changed", "signature"):
        name = digest(
            piece["user_id"].unique().to_pylist(), piece["signature"].unique().to_pylist()
        )
        shards.append(Shard(cache / "pending" / f"{name}.parquet", model, text.max_tweets))
        pq.write_table(piece, shards[-1].pending)
    is_llm, compute = text.kind == "llm", study.compute
    if is_llm or len(shards) < _SHARDS_WORTH_A_PROCESS:
        compute = replace(compute, workers=1)
    run_tasks(score_shard, shards, compute, "Reading ideology", is_llm and not text.allow_cpu)
    _loaded.cache_clear()
    return int(n_changed)


def _keep_only_current(db: Connection, cache: Path) -> None:
    current = f"""select distinct on (user_id) *
        from {_cached(cache)} semi join unlabelled using (user_id, signature)"""
    with replacing(cache / "current.parquet") as temporary:
        db.execute(f"copy ({current}) to {literal(temporary)} (format parquet)")
    for other in set(cache.iterdir()) - {cache / "current.parquet"}:
        remove(other)


@stage(
    upstream=["tweets", *_UPSTREAM],
    settings=lambda s: (s.ideology.text.model_dump(exclude={"min_confidence"}), s.camps.names),
    also_writes=["text_ideology_metrics"],
    needs_gpu=lambda settings: settings.ideology.text.kind == "llm",
)
def text_ideology(study: Study) -> dict[str, float]:
    """For each user with no other label, the chance that they are red, from their tweets."""
    model, text, n_scored = text_model_folder(study), study.settings.ideology.text, 0
    cache = study.work / "leanings" / model.name
    if not (model.exists() and (cache / "current.parquet").exists()):
        remove(cache.parent)
        with replacing(cache / "current.parquet") as temporary:
            pq.write_table(_SCORES.empty_table(), temporary)
    with reading(study, "study_tweets", *_UPSTREAM) as db:
        db.execute(LABELLED)
        define_document_tweets(db, text.include_issue_tweets)
        if text.kind != "none" and not model.exists():
            train(db, study, model)
        if model.exists():
            sources = ["study_tweets", "issue_tweets"]
            signatures = BatchedTable("signatures", _SIGNATURES, sources, text.include_issue_tweets)
            signatures.write(db, study)
            db.execute(_UNLABELLED)
            n_scored = _score_changed_documents(db, study, model, cache)
            _keep_only_current(db, cache)
        write_query(db, study, "text_ideology", f"select user_id, p_red from {_cached(cache)}")
    metrics = read_json(model / "held_out.json", [])
    write_rows(study, "text_ideology_metrics", metrics)
    return {"users scored": n_scored} | {f"macro-F1, {m['split']}": m["macro_f1"] for m in metrics}
