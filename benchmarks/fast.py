"""The fast setting's speed against its accuracy, beside a plain pipeline of the default model."""

import argparse
import gzip
import json
import random
import re
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from ap_ml.hub import load_tokenizer
from ap_ml.metrics import macro_f1
from ap_ml.stance.backends import BACKENDS, Scores
from ap_ml.stance.backends.encoder import claim, load_encoder
from ap_ml.stance.cascade import Classifier, distil, in_front_of, n_taught, set_shares
from ap_ml.stance.examples import Example, fingerprint
from ap_ml.stance.model import StanceModel, train_model
from ap_ml.text import prepare
from ap_platform.files.atomic import read_json, replacing, write_json
from ap_platform.inputs.labels import read_labels
from ap_platform.stages.stance.recipes import choices
from ap_platform.study.settings import Settings, Student
from benchmarks.common import real_data
from benchmarks.few_labels import DEFAULTS, ISSUES, labels_of

_TOPICS = {
    "masks": r"mask",
    "lockdowns": r"lock ?down|stay(ing)? ?(at)? ?home|quarantin|reopen|social ?distanc",
    "vaccines": r"",
}
# The shares that n-grams answer alone, and that reach the large model.
_POINTS = [
    (0, 0.25),
    (0, 0.1),
    (0, 0),
    (0.5, 0.1),
    (0.5, 0.03),
    (0.7, 0.03),
    (0.7, 0),
    (0.9, 0.1),
    (1, 0),
]
_TEXTS_TIMED = 300


class Remembered:
    """The large model's scores, kept on disk, so that only the timed runs wait for it."""

    def __init__(self, model: StanceModel) -> None:
        self.model, self.name, self.file = model, model.name, model.folder / "scores.json"
        self.scores = read_json(self.file) if self.file.exists() else {}

    def predict(self, texts: Sequence[str], target: str) -> Scores:
        if new := [text for text in texts if text not in self.scores]:
            self.scores |= dict(zip(new, self.model.predict(new, target).tolist(), strict=True))
            write_json(self.file, self.scores)
        return np.array([self.scores[text] for text in texts]).reshape(-1, 3)


def unlabelled(issue: str, examples: Sequence[Example]) -> list[str]:
    """Texts on the topic: those of the label file that are not in use, then those of Congress."""
    file, target, _ = ISSUES[issue]
    others = read_labels(real_data() / "stance" / file)
    pools = [[e.text for e in others if (e.target == target) == (issue == "vaccines")], []]
    if issue != "vaccines":
        for day in sorted((real_data() / "congress" / "daily").glob("*.json.gz")):
            pools[1] += [tweet["text"] for tweet in json.loads(gzip.decompress(day.read_bytes()))]
    seen, texts = {fingerprint(example.text) for example in examples}, []
    for pool in pools:
        random.Random(0).shuffle(pool)
        for text in filter(re.compile(_TOPICS[issue], re.IGNORECASE).search, pool):
            if fingerprint(text) not in seen:
                seen.add(fingerprint(text))
                texts.append(text)
    return texts


def per_cpu_second(read: Callable[[list[str]], object], texts: list[str]) -> float:
    started = time.process_time()
    read(texts)
    return len(texts) / (time.process_time() - started)


def plain_rate(texts: list[str], phrase: str) -> float:
    """Tuning does not change the cost of a pass, so the base model stands in."""
    from transformers import pipeline

    base = BACKENDS["encoder"].recipe.base
    plain = pipeline("feature-extraction", load_encoder(base), tokenizer=load_tokenizer(base))
    pair = {"text_pair": claim(phrase), "truncation": True, "max_length": 128}

    def read(some: list[str]) -> object:
        return plain(list(map(prepare, some)), tokenize_kwargs=pair, return_tensors=True)

    read(texts[:2])
    return per_cpu_second(read, texts)


def curve(issue: str, recipe: str, n_texts: int, folder: Path) -> None:
    _, target, phrase = ISSUES[issue]
    examples = labels_of(issue, only_the_500=True)
    if not (folder / "teacher").exists():
        settings = Settings.model_validate(DEFAULTS | {"stance": {"recipe": recipe}})
        with replacing(folder / "teacher") as temporary:
            train_model(choices(settings, examples)[0], examples, {target: phrase}, temporary)
    teacher = Remembered(StanceModel(folder / "teacher"))
    texts = unlabelled(issue, examples)[: n_texts + _TEXTS_TIMED]
    random.Random(0).shuffle(texts)
    timed, drawn = texts[:_TEXTS_TIMED], texts[_TEXTS_TIMED:]
    if not (student := folder / "student").exists():
        with replacing(student) as temporary:
            distil(teacher, Student().model, target, drawn, examples, 0, temporary, easy_share=1)

    def scores(classifier: Classifier) -> str:
        splits = ([e for e in examples if e.split == split] for split in ("val", "test"))
        said = ((s, classifier.predict([e.text for e in s], target).argmax(1)) for s in splits)
        return "  ".join(f"{macro_f1([e.label for e in s], guess, 3):.3f}" for s, guess in said)

    plain = plain_rate(timed[:40], phrase)

    def speed(classifier: Classifier, texts: list[str]) -> str:
        classifier.predict(drawn[:30], target)
        rate = per_cpu_second(lambda some: classifier.predict(some, target), texts)
        return f"{rate:7.1f} {rate / plain:6.1f}x"

    print(f"{issue}: a student of {n_taught(len(drawn)):,} texts, taught by {teacher.name}")
    print(f"  easy unsure  val    test   texts a CPU second (a plain pipeline: {plain:.1f})")
    print(f"  large model  {scores(teacher)} {speed(teacher.model, timed[:40])}")
    for easy, unsure in _POINTS:
        set_shares(student, drawn[: len(drawn) - n_taught(len(drawn))], target, easy, unsure)
        accuracy = scores(in_front_of(teacher, student, "auto"))
        rate = speed(in_front_of(teacher.model, student, "auto"), timed)
        print(f"  {easy:4.2f} {unsure:4.2f}    {accuracy} {rate}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--issues", nargs="+", choices=_TOPICS, default=list(_TOPICS))
    parser.add_argument("--recipe", choices=["auto", "frozen"], default="auto")
    parser.add_argument("--texts", type=int, default=Student().texts)
    parser.add_argument("--keep", type=Path, help="a folder that keeps the models for a rerun")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        for issue in options.issues:
            name = f"{issue}-{options.recipe}-{options.texts}"
            curve(issue, options.recipe, options.texts, (options.keep or Path(temporary)) / name)


if __name__ == "__main__":
    main()
