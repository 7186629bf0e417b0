import numpy as np
import pytest
import torch
from sklearn.metrics import f1_score

import tiny_models
from ap_ml.batching import score_by_length
from ap_ml.finetune import finetune
from ap_ml.hardware import at_precision
from ap_ml.hub import explain_failure
from ap_ml.language_model import LanguageClassifier
from ap_ml.metrics import calibration_error, macro_f1
from ap_ml.options import LLAMA, Training
from ap_ml.stance import STANCES
from ap_ml.stance.backends.llm import QUESTION
from ap_ml.stance.backends.nli import HYPOTHESES, ZeroShotClassifier
from ap_ml.stance.model import calibrated_weights
from ap_ml.text import prepare
from ap_platform.errors import ModelError

QUESTIONS = {"masks": QUESTION.format("masking")}


@pytest.mark.parametrize("base", ["tiny", "distilbert/distilgpt2"])
def test_label_scores_equal_a_plain_unbatched_forward_pass(tiny_llama, tmp_path, base):
    base = str(tiny_llama) if base == "tiny" else base
    texts, stances = zip(*tiny_models.toy_rows(16), strict=True)
    trained = LanguageClassifier(base, STANCES, QUESTIONS, Training(epochs=2, allow_cpu=True))
    before = trained.logits(texts, "masks")
    trained.fit(texts, ["masks"] * 16, np.array([STANCES.index(s) for s in stances]), tmp_path)
    model = LanguageClassifier.load(tmp_path)
    scores = model.logits(texts, "masks")
    assert np.abs(scores - before).max() > 0.01
    for text, score in zip(texts, scores, strict=True):
        prompt = f"What is the stance expressed towards masking in the following tweet?\n\n{text}"
        if model.tokenizer.chat_template:
            message = [{"role": "user", "content": prompt}]
            prompt = model.tokenizer.apply_chat_template(
                message, tokenize=False, add_generation_prompt=True
            )
        else:
            prompt += "\n\nAnswer:"
        # In three parts, since a tokenizer would join the line breaks to the text.
        ids = [
            token
            for part in prompt.partition(text)
            for token in model.tokenizer.encode(part, add_special_tokens=False)
        ]
        with torch.no_grad():
            plain = model.network(input_ids=torch.tensor([ids])).logits[0, -1, model.label_tokens]
        assert score == pytest.approx(plain.numpy(), abs=1e-3)


def test_a_tweet_cannot_end_the_prompt(tiny_llama):
    model = LanguageClassifier(str(tiny_llama), STANCES, QUESTIONS, Training(allow_cpu=True))
    assert model.tokenizer.eos_token_id not in model.text_tokens(["sun <eot> favor"])[0]


@pytest.mark.skipif(torch.cuda.is_available(), reason="this machine has a GPU")
def test_a_missing_gpu_is_said_before_anything_is_downloaded():
    with pytest.raises(ModelError, match="needs a CUDA GPU"):
        LanguageClassifier(LLAMA, STANCES, QUESTIONS, Training())


def test_a_gated_model_says_how_to_get_access(serve, tmp_path):
    from huggingface_hub import HfApi

    hub = HfApi(endpoint=serve(lambda _: (401, {"X-Error-Code": "GatedRepo"}, b"{}")), token=False)
    with pytest.raises(OSError) as refusal:
        hub.model_info("someone/gated")
    assert "Accept its licence" in explain_failure("someone/gated", refusal.value)


def test_running_out_of_memory_retries_with_smaller_batches_and_then_explains():
    def scorer(room):
        def score(batch):
            if len(batch) > room:
                torch.empty(2**60, dtype=torch.uint8)
            return torch.tensor(batch)[:, None]

        return score

    assert score_by_length(scorer(3), [8] * 50, 1, 400).ravel().tolist() == list(range(50))
    with pytest.raises(ModelError, match="even with one text"):
        score_by_length(scorer(0), [8] * 50, 1, 400)


def test_training_in_pieces_gives_the_same_weights():
    def trained(room):
        torch.manual_seed(0)
        network, inputs = torch.nn.Linear(4, 1), torch.randn(40, 4)

        def summed_loss(batch):
            if len(batch) > room:
                raise torch.OutOfMemoryError
            return (network(inputs[batch]) - 1).square().sum()

        finetune(network, summed_loss, [1] * 40, Training(learning_rate=0.05), "test")
        return network.weight.detach()

    assert torch.allclose(trained(3), trained(99), atol=1e-5)


def test_zero_shot_odds_equal_those_of_a_pipeline(tmp_path):
    from transformers import pipeline

    base, texts = str(tiny_models.nli(tmp_path)), [text for text, _ in tiny_models.toy_rows(6)]
    logits = ZeroShotClassifier(base, {"masks": "masking"}, "fp32").logits(texts, "masks")
    reference = pipeline("text-classification", base, top_k=None)
    for text, row in zip(texts, logits, strict=True):
        for hypothesis, odds in zip(HYPOTHESES, row, strict=False):
            answer = reference({"text": text, "text_pair": hypothesis.format("masking")})
            chance = next(each["score"] for each in answer if each["label"] == "entailment")
            assert odds == pytest.approx(np.log(chance / (1 - chance)), abs=1e-3)


def test_calibration_undoes_overconfidence():
    rng = np.random.default_rng(0)
    true = rng.dirichlet([1, 1, 1], 5000)
    labels = (rng.random(5000)[:, None] > true.cumsum(axis=1)).sum(axis=1)
    assert calibrated_weights(3 * np.log(true)[None], labels) == pytest.approx([1 / 3], abs=0.03)
    sharpened = true**3 / (true**3).sum(axis=1, keepdims=True)
    assert calibration_error(labels, true) < 0.03 < 0.15 < calibration_error(labels, sharpened)
    predicted = true.argmax(axis=1)
    assert macro_f1(labels, predicted, 3) == pytest.approx(
        f1_score(labels, predicted, average="macro")
    )


def test_emoji_and_links_are_prepared_alike_however_a_file_spells_them():
    assert prepare("@a @b #WearAMask 😡 &amp; https://t.co/x") == prepare("@c #WearAMask :rage: &")


def test_int8_survives_a_huge_activation():
    torch.manual_seed(0)
    widen, narrow = torch.nn.Linear(32, 128), torch.nn.Linear(128, 32)
    network, inputs = torch.nn.Sequential(widen, torch.nn.GELU(), narrow), torch.randn(64, 32)
    with torch.no_grad():
        widen.bias[0], narrow.weight[:, 0] = 1000, 0
        expected = network(inputs)
        error = at_precision(network, "int8", torch.device("cpu"))(inputs) - expected
    assert 0 < error.norm() / expected.norm() < 0.05
