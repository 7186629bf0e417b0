"""Real architectures with a few random weights, and a toy task that they can learn."""

import random

CUES = {"favor": "sun", "against": "rain", "neutral": "fog"}
FILLER = ["one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"]
_SPECIAL = ["<unk>", "<pad>", "<bos>", "<eot>", "<user>", "<assistant>"]
_TEMPLATE = (
    "<bos><user>{{ messages[0].content }}<eot>{% if add_generation_prompt %}<assistant>{% endif %}"
)
_SIZE = {
    "hidden_size": 64,
    "intermediate_size": 128,
    "num_hidden_layers": 2,
    "num_attention_heads": 4,
}


def toy_rows(count, seed=0):
    """Text and stance. One word somewhere in the text gives the stance away."""
    rng = random.Random(seed)
    for stance in rng.choices(list(CUES), k=count):
        words = [CUES[stance], *rng.choices(FILLER, k=rng.randrange(3, 9))]
        yield " ".join(rng.sample(words, len(words))), stance


def _save_tokenizer(folder):
    from tokenizers import Tokenizer, models, pre_tokenizers
    from transformers import PreTrainedTokenizerFast

    question = ["What", "is", "the", "stance", "supports", "opposes", "liberal", "conservative"]
    words = [*_SPECIAL, *CUES, *CUES.values(), *FILLER, *question]
    tokenizer = Tokenizer(models.WordLevel({word: n for n, word in enumerate(words)}, "<unk>"))
    tokenizer.pre_tokenizer = pre_tokenizers.Whitespace()
    tokenizer.add_special_tokens(_SPECIAL)
    named = {"unk_token": "<unk>", "pad_token": "<pad>", "eos_token": "<eot>"}
    wrapped = PreTrainedTokenizerFast(tokenizer_object=tokenizer, chat_template=_TEMPLATE, **named)
    wrapped.save_pretrained(folder)
    return len(words)


def llama(folder):
    import torch
    from transformers import LlamaConfig, LlamaForCausalLM

    torch.manual_seed(0)
    config = LlamaConfig(
        vocab_size=_save_tokenizer(folder), num_key_value_heads=2, initializer_range=0.08, **_SIZE
    )
    LlamaForCausalLM(config).save_pretrained(folder)
    return folder


def nli(folder):
    import torch
    from transformers import BertConfig, BertForSequenceClassification

    torch.manual_seed(0)
    labels = {0: "entailment", 1: "not_entailment"}
    config = BertConfig(
        vocab_size=_save_tokenizer(folder), id2label=labels, initializer_range=0.3, **_SIZE
    )
    BertForSequenceClassification(config).save_pretrained(folder)
    return folder
