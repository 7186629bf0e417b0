"""Classifiers' scores on held-out labels."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ap_ml.metrics import metric_row
from ap_ml.stance import STANCES
from ap_platform.engine.stage import stage
from ap_platform.engine.store import reading, write_rows
from ap_platform.errors import UserError
from ap_platform.files.accounts import ACCOUNT_COLUMNS, account_keys
from ap_platform.files.tables import optional_number, read_table
from ap_platform.ingest.platforms import MARKUP
from ap_platform.model.panel import GROUPS
from ap_platform.sql import rows
from ap_platform.stages.posts.authors import matched_to_authors
from ap_platform.stages.posts.issues import keyword_lists
from ap_platform.stages.stance.training import PROBABILITIES
from ap_platform.study.folder import Study
from ap_platform.text.keywords import matches

_PARTY = ["ideology_group", "camp", "side"]
_OUTSIDE = pa.schema({"id": "string", "name": "string", "score": "double", "group": "string"})


def _stance_metrics(study: Study) -> Iterator[dict[str, Any]]:
    with reading(study, "held_out_stances", "stance_classifiers") as db:
        for name, issue in study.settings.issues.items():
            on_topic = matches(MARKUP.searchable("text"), issue.keywords, issue.exclude)
            scored = db.execute(
                f"""select *, coalesce({on_topic}, false) as on_topic
                from held_out_stances join stance_classifiers using (issue) where issue = ?""",
                [name],
            ).df()
            subsets = {split: scored[scored.split == split] for split in ("val", "test")}
            subsets["test_keywords"] = subsets["test"][subsets["test"].on_topic]
            for split, part in subsets.items():
                if len(part):
                    labels = {"task": "stance", "issue": name, "model": part.model.iloc[0]}
                    scores = part[list(PROBABILITIES)].to_numpy()
                    yield labels | {"split": split} | metric_row(part.label, scores, STANCES)


def _reference_file(study: Study) -> list[Path]:
    path = study.settings.ideology.reference
    return [study.input(path, "ideology.reference")] if path else []


def _outside_ideology(study: Study, path: Path) -> list[dict[str, Any]]:
    wanted = {"score": ["nominate", "theta", "phi", "ideology_score"], "party": _PARTY}
    table = read_table(path, {}, ACCOUNT_COLUMNS | wanted)
    if not (table.has("score") or table.has("party")):
        raise UserError(f"{path} needs a score or party column. It has: {', '.join(table.header)}.")
    columns = (account_keys(table), table.parse("score", optional_number), table.texts("party"))
    return [
        {"id": user_id, "name": name, "score": score, "group": study.settings.group_of(party)}
        for (user_id, name), score, party in zip(*columns, strict=True)
    ]


def _ideal_point_metrics(study: Study) -> Iterator[dict[str, Any]]:
    """Ideal points against known labels, and against any outside scores or labels."""
    sources = {
        "known_labels": """select user_id, null::double as score, known_group as group
            from user_attributes"""
    }
    with reading(study, "ideal_points", "user_attributes", "authors") as db:
        for path in _reference_file(study):
            db.register("outside", pa.Table.from_pylist(_outside_ideology(study, path), _OUTSIDE))
            sources["reference"] = matched_to_authors("outside")
        for split, source in sources.items():
            pairs = db.sql(
                f"""select ideology_score as ours, score as theirs,
                    (ideology_score > 0)::int as is_red,
                    coalesce("group" = 'red', score > 0)::int as truth
                from ideal_points join ({source}) using (user_id)
                where ours is not null and truth is not null"""
            ).df()
            if len(pairs):
                row = metric_row(pairs.truth, np.eye(2)[pairs.is_red], GROUPS)
                has_spread = pairs.theirs.nunique() > 2 and pairs.ours.nunique() > 1
                row |= {"score_r": pairs.ours.corr(pairs.theirs) if has_spread else None}
                yield row | {
                    "task": "ideology",
                    "model": "ideal points",
                    "split": split,
                    "calibration_error": None,
                }


@stage(
    upstream=["stance_classifiers", "text_ideology", "ideal_points", "user_attributes", "authors"],
    inputs=_reference_file,
    settings=lambda s: (keyword_lists(s), s.stance.min_f1, s.users.groups, s.camps.names),
)
def classifier_metrics(study: Study) -> dict[str, Any]:
    """Each classifier's scores on held-out labels, also for those that match the keywords."""
    with reading(study, "text_ideology_metrics") as db:
        scores = [
            *_stance_metrics(study),
            *_ideal_point_metrics(study),
            *rows(db, "from text_ideology_metrics"),
        ]
    write_rows(study, "classifier_metrics", scores)
    return {
        f"macro-F1, {row.get('issue') or row['task']}, {row['split']}": row["macro_f1"]
        for row in scores
    }
