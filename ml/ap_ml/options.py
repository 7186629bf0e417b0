"""Settings for fine-tuning, importable without torch."""

from dataclasses import dataclass

LLAMA = "meta-llama/Llama-3.1-8B-Instruct"
MULTILINGUAL_NLI = "MoritzLaurer/mDeBERTa-v3-base-xnli-multilingual-nli-2mil7"
MULTILINGUAL_STUDENT = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"
DEVICES_VARIABLE = "AP_PLATFORM_DEVICES"


@dataclass(frozen=True)
class Training:
    epochs: int = 4
    batch_size: int = 16
    learning_rate: float = 5e-4
    lora_rank: int = 16
    max_tokens: int = 128
    seed: int = 0
    load_in_4bit: bool = False
    allow_cpu: bool = False
