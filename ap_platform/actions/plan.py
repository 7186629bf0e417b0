"""What a run would cost, from a sample of the input."""

import math
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ap_ml.stance.cascade import n_taught
from ap_ml.stance.model import StanceModel
from ap_ml.stance.served.model import ANSWER_TOKENS
from ap_platform.engine.store import Connection
from ap_platform.errors import UserError
from ap_platform.ingest.companions import post_sources
from ap_platform.ingest.parts import Part, plan_parts, write_part
from ap_platform.sql import connect, parquet_scan
from ap_platform.stages.posts.issues import BARE_TEXT, SEARCHED
from ap_platform.stages.stance.costs import pace_of
from ap_platform.stages.stance.recipes import choices
from ap_platform.stages.stance.served import served_model
from ap_platform.stages.stance.training import served_labels, training_jobs
from ap_platform.study.folder import Study
from ap_platform.text.keywords import matches

_SAMPLE_BYTES, _FILES_OF_A_KIND = 1 << 20, 6
_NEEDED_WHOLE = (b"PAR1", b"PK\x03\x04")
# Seconds on two cores, and bytes written, for each of what a stage works on: from benchmarks.scale.
_RATES = {
    "issues": ("tweets", 0.8e-6, 30),
    "location": ("tweets", 0.6e-6, 1),
    "ideology": ("tweets", 3.7e-6, 2),
    "panel": ("tweets on the issues", 1.5e-6, 60),
    "estimates": ("tweets on the issues", 0.5e-6, 0),
    "publish": ("tweets on the issues", 1.7e-6, 135),
}
_FIXED_SECONDS = 30
SERVED_REQUESTS, SERVED_TOKENS = "stance requests", "stance tokens"


@dataclass(frozen=True)
class Cost:
    """`seconds` is None where this machine cannot tell."""

    stage: str
    count: int
    unit: str
    seconds: float | None
    gigabytes: float
    basis: str


def _samples(study: Study, folder: Path) -> Iterator[tuple[list[Part], float]]:
    """For each kind of file, parts from the start of a few, and the multiple that all would be."""
    kinds: dict[object, list[Path]] = {}
    for path, entry in study.tweet_files.items():
        kinds.setdefault((entry.path, path.suffix), []).append(path)
    for paths in kinds.values():
        parts, n_bytes = list[Part](), 0
        for path in paths[:: math.ceil(len(paths) / _FILES_OF_A_KIND)]:
            with path.open("rb") as file:
                head = file.read(_SAMPLE_BYTES)
            sample = path
            if not head.startswith(_NEEDED_WHOLE):
                sample = Path(tempfile.mkdtemp(dir=folder), path.name)
                sample.write_bytes(head)
            n_bytes += sample.stat().st_size
            options = study.tweet_files[path].read_options()
            for source in post_sources(sample, study.name_of(path), path):
                parts += list(plan_parts(source, options, "", folder))
        if parts:
            yield parts, sum(path.stat().st_size for path in paths) / max(n_bytes, 1)


def _classifier_costs(study: Study, n_texts: int, characters: float) -> Iterator[Cost]:
    stance, jobs = study.settings.stance, training_jobs(study)
    is_known = True
    n_labels, training, classifying = 0, 0.0, 0.0
    texts_an_issue = n_texts // len(study.settings.issues)
    for job in jobs:
        member = choices(study.settings, job.examples)[0][0]
        member = StanceModel(job.trained).largest_member if job.trained else member
        own = [example for example in job.examples if example.target in job.targets.values()]
        n_read = sum(e.split == "train" for e in (own if member.kind == "frozen" else job.examples))
        n_labels += n_read
        if not (pace := pace_of(study, member, characters)):
            is_known = False
            continue
        n_held_out = sum(example.split != "train" for example in own)
        training += pace.training(member, n_read) + n_held_out * pace.large
        for _ in job.targets:
            n_own = (len(own) - n_held_out) // len(job.targets)
            training += pace.distilling(stance, texts_an_issue, n_own) if stance.fast else 0
            classifying += pace.classifying(stance, texts_an_issue)
    basis = "the model's size, and this machine's arithmetic" if is_known else "needs a GPU to tell"
    yield Cost(
        "stance training", n_labels, "labelled tweets", training if is_known else None, 0.03, basis
    )
    yield Cost(
        "stance",
        n_texts,
        "distinct texts",
        classifying if is_known else None,
        n_texts * 4e-8,
        basis,
    )


def _texts_by_issue(db: Connection, study: Study) -> dict[str, tuple[int, float]]:
    """The sample's distinct texts, and their mean bytes. A text on two issues is asked twice."""
    return {
        name: db.execute(
            f"""select count(*), coalesce(avg(strlen(bare)), 0) from (
                select distinct {BARE_TEXT} as bare from matched
                where {matches(SEARCHED, issue.keywords, issue.exclude)}
            )"""
        ).fetchall()[0]
        for name, issue in study.settings.issues.items()
    }


def _served_costs(
    study: Study, sampled: dict[str, tuple[int, float]], multiple: float
) -> Iterator[Cost]:
    stance, asked, tokens = study.settings.stance, Counter[str](), 0
    for job in training_jobs(study):
        for name, target in job.targets.items():
            if not (model := served_model(study, name)):
                continue
            n_texts = round(sampled[name][0] * multiple)
            own = {
                "held-out labels": sum(
                    e.split != "train" for e in served_labels(job, model, target)
                )
            }
            if stance.fast:
                own["texts to teach the student"] = taught = n_taught(
                    min(n_texts, stance.student.texts)
                )
                own["texts that it is unsure of"] = round(
                    (n_texts - taught) * stance.student.unsure_share
                )
            else:
                own["distinct texts"] = n_texts
            each = model.question.n_tokens("x" * round(sampled[name][1])) + ANSWER_TOKENS
            asked.update(own)
            tokens += each * sum(own.values())
    parts = ", ".join(f"{count:,} {what}" for what, count in asked.items() if count)
    yield Cost(SERVED_REQUESTS, asked.total(), "requests", None, asked.total() * 2e-7, parts)
    yield Cost(SERVED_TOKENS, tokens, "tokens", None, 0, "four bytes a token, and no reasoning")


def estimate_costs(study: Study) -> list[Cost]:
    """Of a first run. Nothing is written into the study."""
    n_tweets = n_matched = n_sampled = seconds = written = 0.0
    issues = study.settings.issues.values()
    tests = " + ".join(f"{matches('searched', i.keywords, i.exclude)}::int" for i in issues)
    with tempfile.TemporaryDirectory() as temporary, connect() as db:
        db.execute("create table matched (text text, platform text, n_issues int)")
        for parts, multiple in _samples(study, Path(temporary)):
            started = time.perf_counter()
            for part in parts:
                write_part(part)
            seconds += multiple * (time.perf_counter() - started)
            files = [part.file("tweets.parquet") for part in parts]
            written += multiple * sum(file.stat().st_size for file in files)
            searched = f"select text, platform, {SEARCHED} as searched from {parquet_scan(files)}"
            db.execute(
                f"""create or replace table sample as
                select text, platform, {tests} as n from ({searched})"""
            )
            db.execute("insert into matched from sample where n > 0")
            [(count, hits)] = db.execute(
                "select count(*), coalesce(sum(n), 0) from sample"
            ).fetchall()
            n_tweets, n_matched = n_tweets + multiple * count, n_matched + multiple * hits
            n_sampled += hits
        [(distinct, seen_once, characters)] = db.execute(
            f"""select coalesce(sum(n_issues), 0), coalesce(sum(n_issues) filter (n = 1), 0),
                coalesce(avg(length(bare)), 0)
            from (select {BARE_TEXT} as bare, n_issues, count(*) as n from matched group by all)"""
        ).fetchall()
        is_served = study.settings.stance.kind == "served"
        by_issue = _texts_by_issue(db, study) if is_served else {}
    if not n_tweets:
        raise UserError("The sample holds no tweets. `ap-platform inspect FILE` shows why.")
    # Distinct texts grow as a power of the tweets, and that power is the share seen only once.
    growth = seen_once / max(distinct, 1)
    n_texts = round(distinct * (n_matched / max(n_sampled, 1)) ** growth)
    workers, counts = study.compute.workers, {"tweets": n_tweets, "tweets on the issues": n_matched}
    scaled = [
        Cost(
            name,
            round(counts[unit]),
            unit,
            counts[unit] * each,
            counts[unit] * size / 1e9,
            "a benchmark",
        )
        for name, (unit, each, size) in _RATES.items()
    ]
    return [
        Cost("ingest", round(n_tweets), "tweets", seconds / workers, written / 1e9, "the sample"),
        *scaled[:3],
        *(
            _served_costs(study, by_issue, n_texts / max(distinct, 1))
            if is_served
            else _classifier_costs(study, n_texts, characters)
        ),
        *scaled[3:],
        Cost("start-up and checks", 1, "run", _FIXED_SECONDS, 0.01, "a benchmark"),
    ]
