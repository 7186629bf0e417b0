"""Loading pretrained models, with plain messages when that fails."""

import os
from typing import Any

from ap_platform.errors import ModelError

os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
# On a GPU, transformers would fetch kernels, which fails on a node with no internet.
os.environ.setdefault("USE_HUB_KERNELS", "0")


def split_revision(name: str) -> tuple[str, str]:
    model, _, revision = name.partition("@")
    return (model, revision) if revision and not os.path.isdir(name) else (name, "main")


def from_pretrained(loader: Any, name: str, **options: Any) -> Any:
    """Load from the local cache when possible, so that a finished download works offline.

    A name on the hub can end in @ and a revision.
    """
    from transformers.utils import logging

    logging.set_verbosity_error()  # Unused pooler and head weights are expected here.
    logging.disable_progress_bar()
    name, revision = split_revision(name)
    options["revision"] = revision
    try:
        return loader.from_pretrained(name, local_files_only=True, **options)
    except (OSError, ValueError):
        pass
    try:
        return loader.from_pretrained(name, **options)
    except (OSError, ValueError) as error:
        raise ModelError(explain_failure(name, error)) from error


def _is_empty(tokenizer: Any) -> bool:
    """An empty vocabulary can repeat its special tokens, so its length does not tell."""
    return not tokenizer.get_vocab().keys() - {*tokenizer.all_special_tokens, "▁"}


def load_tokenizer(name: str) -> Any:
    from transformers import AutoConfig, AutoTokenizer

    from_pretrained(AutoConfig, name)
    tokenizer = from_pretrained(AutoTokenizer, name)
    # With only the config cached, transformers builds an empty vocabulary instead of failing.
    if _is_empty(tokenizer):
        model, revision = split_revision(name)
        tokenizer = AutoTokenizer.from_pretrained(model, revision=revision)
    if _is_empty(tokenizer):
        raise ModelError(f"The model {name} has no tokenizer files.")
    return tokenizer


def explain_failure(name: str, error: BaseException) -> str:
    from huggingface_hub.errors import GatedRepoError

    if isinstance(error, GatedRepoError) or isinstance(error.__cause__, GatedRepoError):
        return (
            f"The model {name} is gated. Accept its licence at https://huggingface.co/{name}, "
            "then run `hf auth login` or set HF_TOKEN. No other model was used in its place."
        )
    reason = str(error).strip().partition("\n")[0]
    return f"The model {name} could not be loaded: {reason} Check the name, or give a folder."
