import numpy as np
import pytest

import tiny_models
from ap_ml.stance import STANCES
from ap_ml.stance.cascade import distil, in_front_of, set_shares


class Teacher:
    """Knows the toy task, and counts what it is asked."""

    name, n_asked = "teacher", 0

    def predict(self, texts, target):
        self.n_asked += len(texts)
        cues = [[tiny_models.CUES[stance] in text for stance in STANCES] for text in texts]
        return np.array(cues, float).reshape(-1, 3)


def texts_of(count, seed):
    return [text for text, _ in tiny_models.toy_rows(count, seed)]


@pytest.fixture(scope="module")
def taught(tmp_path_factory):
    """The arguments of `distil`, once it has run with them."""
    folder = tmp_path_factory.mktemp("student")
    base = str(tiny_models.nli(folder / "base"))
    arguments = (base, "weather", texts_of(200, 0), [], 0.1, folder / "model", 0.5, folder / "kept")
    distil(Teacher(), *arguments)
    return arguments


@pytest.mark.parametrize(("easy", "unsure"), [(0, 0.25), (0.6, 0.1), (0.8, 0.2), (0.5, 0), (1, 0)])
def test_each_model_answers_its_share_of_new_texts(taught, easy, unsure):
    folder, texts, teacher = taught[5], texts_of(500, 1), Teacher()
    set_shares(folder, texts_of(500, 2), "weather", easy, unsure)
    cascade = in_front_of(teacher, folder, "fp32")
    scores = cascade.predict(texts, "weather")
    assert teacher.n_asked / 500 == pytest.approx(unsure, abs=0.06 if unsure else 0)
    by_ngrams = (scores == cascade.student.predict(texts, "weather")).all(axis=1)
    assert by_ngrams.mean() == pytest.approx(easy, abs=0.08)
    assert (scores.argmax(1) == teacher.predict(texts, "weather").argmax(1)).mean() > 0.95


def test_a_resumed_student_does_not_ask_its_teacher_again_unless_the_texts_changed(
    taught, tmp_path
):
    base, target, texts, _, _, _, _, kept = taught
    teacher = Teacher()
    distil(teacher, base, target, texts, [], 0, tmp_path / "same", 0, kept)
    assert teacher.n_asked == 0
    distil(teacher, base, target, texts[:50], [], 0, tmp_path / "other", 0, kept)
    assert teacher.n_asked == 40
