"""Classify the issues' tweets. Each distinct text is scored once, and never again."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ap_ml.options import DEVICES_VARIABLE
from ap_ml.stance.backends import BACKENDS
from ap_ml.stance.cascade import Classifier, load_classifier
from ap_ml.stance.model import StanceModel
from ap_platform.engine.stage import stage
from ap_platform.engine.store import Connection, reading
from ap_platform.files.atomic import remove, replacing
from ap_platform.files.digests import digest
from ap_platform.parallel.workers import run_in_each, run_tasks
from ap_platform.sql import literal, parquet_scan, scalar
from ap_platform.stages.posts.issues import BARE_TEXT
from ap_platform.stages.stance.classifiers import Chosen, chosen_classifiers
from ap_platform.stages.stance.costs import announce
from ap_platform.stages.stance.training import PROBABILITIES
from ap_platform.stages.users.profiles import of_users
from ap_platform.study import keys
from ap_platform.study.folder import Study

SHARD_TEXTS = 2048
_ONE_AT_A_TIME = threading.Lock()  # A cluster worker's threads share one model and tokenizer.
_SCORES = pa.schema([("text_key", pa.uint64()), *((name, pa.float64()) for name in PROBABILITIES)])
_STANCES = """
    select tweet_id, user_id, issue, created_at, text, is_retweet,
        case
            when scores.text_key is not null and p_favor is null then 'unanswered'
            when p_neutral >= greatest(p_favor, p_against) then 'neutral'
            when p_favor >= p_against then 'favor' else 'against'
        end as stance,
        p_favor, p_against, p_neutral,
        stance in ('favor', 'against') and greatest(p_favor, p_against) >= {sure} as takes_side,
        platform
    from {source} left join scores using (issue, text_key)
"""


@dataclass(frozen=True)
class Shard:
    """Texts wait in `pending`; their scores appear in the folder above it."""

    pending: Path
    classifier: Chosen


@lru_cache(maxsize=1)
def _loaded(
    model: Path, student: Path | None, precision: str, served: Classifier | None, _cards: str
) -> Classifier:
    """A process loads a model once, however many shards and targets it scores."""
    return load_classifier(model, student, precision, served)


def score_shard(shard: Shard) -> None:
    texts, chosen = pq.ParquetFile(shard.pending).read(), shard.classifier
    cards = replace(chosen, target="").key()
    with _ONE_AT_A_TIME:
        model = _loaded(chosen.model, chosen.student, chosen.precision, chosen.served, cards)
        scores = model.predict(texts["wording"].to_pylist(), chosen.target)
    # Only a served model may leave a text unanswered. Any other NaN fails a check.
    columns = [pa.array(each, from_pandas=bool(chosen.served)) for each in scores.T]
    with replacing(shard.pending.parent.parent / shard.pending.name) as temporary:
        pq.write_table(pa.table([texts["text_key"], *columns], _SCORES), temporary)


def _cached_scores(cache: Path) -> str:
    if not (empty := cache / "empty.parquet").exists():
        with replacing(empty) as temporary:
            pq.write_table(_SCORES.empty_table(), temporary)
    return parquet_scan(sorted(cache.glob("*.parquet")))


def _all_scores(caches: Mapping[str, Path]) -> str:
    return " union all ".join(
        f"select {literal(issue)} as issue, * from {_cached_scores(cache)}"
        for issue, cache in caches.items()
    )


def _write_pending(db: Connection, issue: str, cache: Path) -> list[Path]:
    """Shards of the texts that have no score yet, those of a length together."""
    remove(cache / "pending")
    (cache / "pending").mkdir(parents=True)
    query = f"""
        select text_key, {BARE_TEXT} as wording
        from (
            select distinct on (text_key) text_key, text, platform
            from issue_tweets anti join {_cached_scores(cache)} using (text_key)
            semi join users using (user_id)
            where issue = {literal(issue)}
        )
        order by length(wording), text_key
    """
    files = []
    for batch in db.sql(query).to_arrow_reader(SHARD_TEXTS):
        files.append(cache / "pending" / f"{digest(batch['text_key'].to_pylist())}.parquet")
        pq.write_table(pa.Table.from_batches([batch]), files[-1])
    return files


def _announce(db: Connection, study: Study, shards: list[Shard]) -> int:
    if not shards:
        return 0
    pending = parquet_scan([shard.pending for shard in shards])
    [(n_texts, length)] = db.execute(
        f"select count(*), avg(length(wording)) from {pending}"
    ).fetchall()
    announce(study, StanceModel(shards[0].classifier.model).largest_member, n_texts, length)
    return int(n_texts)


def _devices(shards: list[Shard]) -> list[str]:
    """Where there are several, each gets a process. N-grams need none, nor torch."""
    models = {shard.classifier.student or shard.classifier.model for shard in shards}
    if not any(StanceModel(model).largest_member.base for model in models):
        return []
    from ap_ml.hardware import devices

    return [str(device) for device in devices()]


def _classify(study: Study, shards: list[Shard]) -> None:
    here_in_one_process = replace(study.compute, workers=1)  # torch uses every core by itself.
    local = [shard for shard in shards if not shard.classifier.served]
    if not study.compute.scheduler and len(local) > 1 and len(devices := _devices(local)) > 1:
        environments = [{DEVICES_VARIABLE: device} for device in devices]
        run_in_each(environments, score_shard, local, "Classifying")
    else:
        needs_gpu = study.settings.stance.needs_gpu
        run_tasks(score_shard, local, here_in_one_process, "Classifying", needs_gpu)
    # The key, the cap and the store of answers are here, and not on a cluster's workers.
    served = [shard for shard in shards if shard.classifier.served]
    run_tasks(score_shard, served, replace(here_in_one_process, scheduler=None), "Classifying")
    _loaded.cache_clear()


@stage(
    upstream=["issue_tweets", "stance_classifiers", "users"],
    settings=lambda settings: settings.stance.min_confidence,
    needs_gpu=lambda settings: BACKENDS[settings.stance.kind].needs_gpu,
)
def tweet_stances(study: Study) -> dict[str, int]:
    """The stance of each tweet on each issue that it mentions, with its probabilities."""
    classifiers, n_classified = chosen_classifiers(study), 0
    names = {issue: keys.scores(issue, chosen.key()) for issue, chosen in classifiers.items()}
    caches = {issue: study.work / "scores" / key for issue, key in names.items()}
    query = _STANCES.replace("{sure}", str(study.settings.stance.min_confidence))
    table = of_users(study, "tweet_stances", query, "issue_tweets", names)

    def score_new_texts() -> None:
        nonlocal n_classified
        shards = [
            Shard(file, classifiers[issue])
            for issue, cache in caches.items()
            for file in _write_pending(db, issue, cache)
        ]
        n_classified = _announce(db, study, shards)
        _classify(study, shards)
        db.execute(f"create view scores as {_all_scores(caches)}")

    with reading(study, "users") as db:
        table.write(db, study, score_new_texts)
        n_distinct = scalar(db, f"select count(*) from ({_all_scores(caches)})")
    for cache in caches.values():
        remove(cache / "pending")
    return {"texts classified": n_classified, "texts in the cache": n_distinct}
