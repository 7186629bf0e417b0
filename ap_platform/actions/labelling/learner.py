"""A quick model that learns while one labels, and says which posts would teach it most."""

import logging
import tempfile
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ap_ml.stance.backends import Member, Scores
from ap_ml.stance.examples import Example
from ap_ml.stance.model import StanceModel, train_model
from ap_platform.actions.labelling.posts import Post, mark_of

_RETRAIN_AFTER, _SHORTLIST, _PICKS = 5, 200, 50
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Learnt:
    """`guesses` are for the random sample, by mark. `picks` are posts to label, the best first."""

    n_labels: int = 0
    guesses: dict[str, int] = field(default_factory=dict)
    picks: list[Post] = field(default_factory=list)


def most_instructive(texts: Sequence[str], scores: Scores, count: int) -> list[int]:
    """Positions of the texts whose two likeliest stances are closest, passing over lookalikes."""
    from sklearn.feature_extraction.text import TfidfVectorizer

    ranked = np.sort(scores, axis=1)
    doubt = 1 - (ranked[:, -1] - ranked[:, -2])
    shortlist = np.argsort(-doubt, kind="stable")[:_SHORTLIST]
    vectorizer = TfidfVectorizer(analyzer="char_wb", ngram_range=(3, 4))
    vectors = vectorizer.fit_transform([texts[position] for position in shortlist])
    likeness = (vectors @ vectors.T).toarray()
    novelty, picks = np.ones(len(shortlist)), []
    for _ in range(min(count, len(shortlist))):
        best = int(np.argmax(doubt[shortlist] * novelty))
        picks.append(int(shortlist[best]))
        novelty = np.minimum(novelty, 1 - likeness[best])
        novelty[best] = -np.inf
    return picks


def learn(lessons: list[Example], sample: list[Post], pool: list[Post]) -> Learnt:
    target = lessons[0].target
    with tempfile.TemporaryDirectory(prefix="ap-platform-") as folder:
        train_model([Member("ngrams")], lessons, {target: target}, Path(folder))
        scores = StanceModel(Path(folder)).predict([post.text for post in sample + pool], target)
    guesses = {post.mark: int(row.argmax()) for post, row in zip(sample, scores, strict=False)}
    texts = [post.text for post in pool]
    picks = most_instructive(texts, scores[len(sample) :], _PICKS) if pool else []
    return Learnt(len(lessons), guesses, [pool[position] for position in picks])


class Learner:
    """Trains in a thread of its own, so that no answer waits for it."""

    def __init__(self) -> None:
        self.learnt = Learnt()
        self._thread = ThreadPoolExecutor(1)
        self._job: Future[Learnt] | None = None
        self._lessons: set[Example] = set()
        self._sample: set[str] = set()

    @property
    def is_busy(self) -> bool:
        return self._job is not None

    def keep_up(self, labelled: list[Example], sample: list[Post], pool: list[Post]) -> None:
        """Take the last training's result, and start another if enough has changed since."""
        if self._job and self._job.done():
            if error := self._job.exception():
                log.warning("The quick model could not be trained: %s", error)
            else:
                self.learnt = self._job.result()
            self._job = None
        held_out = {post.mark for post in sample}
        lessons = [example for example in labelled if mark_of(example.text) not in held_out]
        n_changes = len(self._lessons.symmetric_difference(lessons))
        is_due = n_changes >= (_RETRAIN_AFTER if pool else 1) or held_out != self._sample
        if is_due and not self._job and len({example.label for example in lessons}) > 1:
            self._lessons, self._sample = set(lessons), held_out
            self._job = self._thread.submit(learn, lessons, sample, pool)

    def close(self) -> None:
        self._thread.shutdown()
