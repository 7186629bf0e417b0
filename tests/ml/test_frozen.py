"""The frozen encoder and its head, and the zero-shot rule."""

import numpy as np
import pytest
import torch
from scipy import sparse
from scipy.special import softmax
from sklearn.kernel_ridge import KernelRidge

import tiny_models
from ap_ml.metrics import calibration_error
from ap_ml.stance import STANCES
from ap_ml.stance.backends.contrast import HYPOTHESES, ContrastClassifier
from ap_ml.stance.backends.encoder import claim
from ap_ml.stance.backends.frozen import FrozenEncoder
from ap_ml.stance.examples import Example
from ap_ml.stance.model import Member, StanceModel, train_model
from ap_ml.stance.ridge import fit_head, left_out
from ap_platform.errors import ModelError

MINI = "sentence-transformers/all-MiniLM-L6-v2"
TEXTS, TRUTH = zip(*tiny_models.toy_rows(60, seed=1), strict=True)


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    return str(tiny_models.nli(tmp_path_factory.mktemp("tiny")))


def toy(count, target="weather", order=STANCES):
    rows = tiny_models.toy_rows(count)
    return [Example(text, target, order.index(stance), "train") for text, stance in rows]


def trained(base, examples, folder, targets=("weather",)):
    train_model([Member("frozen", base)], examples, {each: each for each in targets}, folder)
    return StanceModel(folder, "fp32")


def accuracy(model, target="weather", order=STANCES):
    return np.mean(model.predict(TEXTS, target).argmax(axis=1) == [order.index(s) for s in TRUTH])


def test_left_out_predictions_equal_those_of_refits():
    rng = np.random.default_rng(0)
    inputs, goals, weights = rng.normal(size=(9, 4)), rng.normal(size=(9, 3)), rng.random(9) + 0.2
    for penalty, predicted in left_out(inputs @ inputs.T, goals, weights):
        for row, rest in enumerate(~np.eye(9, dtype=bool)):
            refit = KernelRidge(alpha=penalty).fit(inputs[rest], goals[rest], weights[rest])
            assert predicted[row] == pytest.approx(refit.predict(inputs[[row]])[0])


@pytest.mark.parametrize("telling", ["vectors", "ngrams"])
def test_the_head_finds_the_features_that_tell_and_is_calibrated_without_a_val_split(telling):
    rng = np.random.default_rng(0)
    labels = rng.integers(3, size=4400)
    signal, noise = rng.normal(size=(2, 4400, 100)) / 10
    signal[np.arange(4400), labels] += 0.17
    vectors, ngrams = (signal, noise) if telling == "vectors" else (noise, signal)
    vectors = 50 * vectors + 7
    head = fit_head(vectors[:400], sparse.csr_array(ngrams[:400]), np.eye(3)[labels[:400]])
    logits = vectors[400:] @ head.on_vectors + ngrams[400:] @ head.on_ngrams + head.bias
    assert np.mean(logits.argmax(axis=1) == labels[400:]) > 0.68  # The best possible is 0.81.
    assert calibration_error(labels[400:], softmax(logits, axis=1)) < 0.06


def test_a_rare_stance_is_still_found():
    rng = np.random.default_rng(0)
    labels = rng.choice(3, size=2400, p=[0.46, 0.46, 0.08])
    vectors = rng.normal(size=(2400, 10)) + 1.5 * np.eye(10)[labels]
    head = fit_head(vectors[:400], sparse.csr_array((400, 1)), np.eye(3)[labels[:400]])
    said = (vectors[400:] @ head.on_vectors + head.bias).argmax(axis=1)
    assert np.mean(said[labels[400:] == 2] == 2) > 0.6


def test_an_nli_models_vectors_are_the_claims_tokens_in_a_plain_unbatched_pass(tiny):
    encoder, texts = FrozenEncoder(MINI, 32, "fp32"), ["No.", "Yes, I do.", "very long " * 40]
    assert FrozenEncoder(tiny, 32, "fp32").is_nli and not encoder.is_nli
    encoder.is_nli = True  # Its tokenizer marks the claim's tokens, which the tiny one does not.
    for text, vector in zip(texts, encoder.vectors(texts, "a carbon tax"), strict=True):
        pair = encoder.tokenizer(
            text, claim("a carbon tax"), truncation=True, max_length=32, return_tensors="pt"
        )
        with torch.no_grad():
            layers = encoder.network(pair["input_ids"], output_hidden_states=True).hidden_states
        expected = torch.cat(layers[4:], dim=-1)[pair["token_type_ids"] == 1].mean(0)
        assert vector == pytest.approx(expected.numpy(), abs=1e-4)


def test_a_few_dozen_labels_teach_words_that_none_of_them_has(tmp_path):
    kinds = (
        "dog cat horse cow sheep goat pig mouse lion tiger bear wolf rabbit fox deer",
        "red blue tan crimson pink brown black white grey violet gold beige green yellow purple",
    )
    words = [(word, label) for label, kind in enumerate(kinds) for word in kind.split()]
    examples = [Example(word, "weather", label, "train") for word, label in words]
    model = trained(MINI, [e for row, e in enumerate(examples) if row % 15 < 12], tmp_path)
    unseen = [e for row, e in enumerate(examples) if row % 15 >= 12]
    scores = model.predict([example.text for example in unseen], "weather")
    assert scores.argmax(axis=1).tolist() == [example.label for example in unseen]
    assert scores[:, STANCES.index("neutral")].max() < 1e-4
    assert {file.suffix for file in tmp_path.rglob("*.*")} == {".json", ".safetensors"}


def test_labels_of_one_stance_give_that_stance(tiny, tmp_path):
    model = trained(tiny, [example for example in toy(20) if example.label == 1], tmp_path)
    assert model.predict(TEXTS, "weather")[:, 1].min() > 0.99


def test_each_wanted_target_has_its_own_head(tiny, tmp_path):
    examples = toy(90) + toy(90, "drought", STANCES[::-1]) + toy(30, "unwanted")
    model = trained(tiny, examples, tmp_path, ["weather", "drought"])
    assert accuracy(model) > 0.9 and accuracy(model, "drought", STANCES[::-1]) > 0.9
    with pytest.raises(ModelError, match="and not unwanted"):
        model.predict(TEXTS, "unwanted")


@pytest.mark.parametrize("precision", ["bf16", "int8"])
def test_a_lower_precision_moves_the_scores_a_little(tiny, tmp_path, precision):
    exact = trained(tiny, toy(90), tmp_path).predict(TEXTS, "weather")
    rounded = StanceModel(tmp_path, precision).predict(TEXTS, "weather")
    assert 0 < np.abs(rounded - exact).mean() < 0.02


def test_ruling_out_one_side_counts_for_the_other_and_ruling_out_both_is_neutral(tiny):
    odds = {"plainly for": (4, -6), "hardly against": (-8, -2), "news": (-5, -6)}
    model = ContrastClassifier(tiny, {"masks": "masking"}, "fp32")
    asked = [each.format("masking") for each in HYPOTHESES]
    model._log_odds = lambda texts, hypothesis: [odds[t][asked.index(hypothesis)] for t in texts]
    assert [STANCES[n] for n in model.logits(list(odds), "masks").argmax(axis=1)] == list(STANCES)
