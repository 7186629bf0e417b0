"""The Congress study's stance classifier: accuracy, and speed beside a plain fp32 pipeline.

Run the study first: ap-platform run examples/congress
"""

import argparse
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import torch
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline, make_union

from ap_ml.adapters import read_recipe
from ap_ml.metrics import macro_f1
from ap_ml.stance.backends.encoder import claim, load
from ap_ml.stance.cascade import Cascade, distil
from ap_ml.stance.examples import Example
from ap_ml.stance.model import StanceModel
from ap_ml.text import prepare
from ap_platform.engine.store import reading
from ap_platform.files.atomic import replacing
from ap_platform.sql import rows
from ap_platform.stages.stance.classifiers import chosen_classifiers
from ap_platform.study.folder import Study
from ap_platform.study.settings import Student
from benchmarks.common import timed


class PlainPipeline:
    """The same weights through `transformers.pipeline`, in fp32 and with its defaults."""

    def __init__(self, folder: Path) -> None:
        from transformers import pipeline

        member = folder / "member-0"
        self.encoder = load(member, "fp32", base=read_recipe(member)["base"], phrases={})
        network, tokenizer = self.encoder.network.encoder, self.encoder.tokenizer
        network.set_attn_implementation("sdpa")
        self.pipeline = pipeline("feature-extraction", network, tokenizer=tokenizer)

    def predict(self, texts: list[str], target: str) -> np.ndarray:
        texts, number = (
            list(map(prepare, texts)),
            torch.tensor([self.encoder.targets.index(target)]),
        )
        pair = {
            "text_pair": claim(target),
            "truncation": True,
            "max_length": self.encoder.max_tokens,
        }
        with torch.inference_mode():
            logits = [
                self.encoder.network.read_out(tokens, torch.ones(tokens.shape[:2]), number)[0]
                for tokens in self.pipeline(texts, tokenize_kwargs=pair, return_tensors=True)
            ]
        return torch.stack(logits).numpy()


def tfidf_baseline(examples: list[Example]) -> Any:
    words = TfidfVectorizer(ngram_range=(1, 2), sublinear_tf=True)
    letters = TfidfVectorizer(analyzer="char_wb", ngram_range=(2, 5), sublinear_tf=True)
    regression = LogisticRegression(C=10, class_weight="balanced", max_iter=1000)
    train = [example for example in examples if example.split == "train"]
    model = make_pipeline(make_union(words, letters), regression)
    return model.fit([example.text for example in train], [example.label for example in train])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--study", type=Path, default=Path("examples/congress"))
    parser.add_argument("--issue", default="masking")
    parser.add_argument("--texts", type=int, default=1000, help="distinct texts to time")
    parser.add_argument("--accuracy-only", action="store_true")
    options = parser.parse_args()
    study = Study.open(options.study)
    if not study.table("stance_classifiers").exists():
        print(f"Skipped: run {options.study} first.")
        return
    chosen, student = chosen_classifiers(study)[options.issue], Student()
    with reading(study, "labelled_stances") as db:
        labelled = rows(db, "from labelled_stances where issue = ? order by all", [options.issue])
    examples = [Example(row["text"], chosen.target, row["label"], row["split"]) for row in labelled]
    test_texts, truth = zip(
        *((e.text, e.label) for e in examples if e.split == "test"), strict=True
    )

    def f1(classifier: Any) -> float:
        return macro_f1(truth, classifier.predict(list(test_texts), chosen.target).argmax(1), 3)

    baseline = macro_f1(truth, tfidf_baseline(examples).predict(test_texts), 3)
    teacher = StanceModel(chosen.model)
    print(f"Stance, {options.issue}: test macro-F1 {f1(teacher):.3f}; TF-IDF {baseline:.3f}")
    if options.accuracy_only:
        return
    with reading(study, "tweet_stances") as db:
        query = """select text, any_value([p_favor, p_against, p_neutral]) from tweet_stances
            where issue = ? group by text order by hash(text)"""
        scored = dict(db.execute(query, [options.issue]).fetchall())
    texts = list(scored)
    timed_texts, taught = texts[: options.texts], texts[options.texts :][: student.texts]
    # The run has already scored these texts, so the student learns from those scores.
    recalled: Any = SimpleNamespace(predict=lambda some, _: np.array([scored[t] for t in some]))
    folder = study.work / f"benchmark-student-{chosen.key()}"
    if not folder.exists():
        with replacing(folder) as temporary:
            work = (recalled, student.model, chosen.target, taught, examples, student.unsure_share)
            seconds, _ = timed(partial(distil, *work, temporary))
        print(f"  training the student on {len(taught):,} texts took {seconds:.0f} s")
    plain_rate = 0.0
    for name, classifier, count in (
        ("plain fp32 pipeline", PlainPipeline(chosen.model), options.texts // 5),
        ("ap-platform", teacher, options.texts),
        ("fast setting", Cascade(StanceModel(folder), teacher), options.texts),
    ):
        score = f1(classifier)  # Also loads and warms the model.
        rate = count / timed(partial(classifier.predict, timed_texts[:count], chosen.target))[0]
        plain_rate = plain_rate or rate
        print(f"  {name:20} {rate:7.1f} texts/s  {rate / plain_rate:5.1f}x  macro-F1 {score:.3f}")


if __name__ == "__main__":
    main()
