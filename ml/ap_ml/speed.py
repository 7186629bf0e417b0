"""A rough rate for a model, without loading its weights."""

import time
from collections.abc import Callable

_EFFICIENCY = 0.7  # Of a bare matrix product's speed, as measured for encoders on a CPU.
_NGRAM_RATE = 2000.0
_WARM_UP_SECONDS, _TIMED_SECONDS = 0.2, 0.5


def _calls_a_second(work: Callable[[], object], seconds: float) -> float:
    """The mean and not the best, since whatever else runs here will slow the model too."""
    started, n_calls = time.perf_counter(), 0
    while (elapsed := time.perf_counter() - started) < seconds:
        work()
        n_calls += 1
    return n_calls / elapsed


def texts_per_second(base: str, tokens: float, needs_gpu: bool) -> float | None:
    """None if the model needs a GPU and there is none."""
    if not base:
        return _NGRAM_RATE
    import torch
    from transformers import AutoConfig

    from ap_ml.hardware import best_device, devices, fast_dtype
    from ap_ml.hub import from_pretrained

    device = best_device()
    if needs_gpu and device.type == "cpu":
        return None
    config = from_pretrained(AutoConfig, base)
    width, kind = config.hidden_size, fast_dtype(device)
    inputs, weights = (torch.ones(n, width, dtype=kind, device=device) for n in (1024, 4 * width))

    def product() -> float:
        return float(torch.nn.functional.linear(inputs, weights)[0, 0])

    _calls_a_second(product, _WARM_UP_SECONDS)
    tokens_a_second = len(inputs) * _calls_a_second(product, _TIMED_SECONDS) * len(devices())
    # A layer does about three such products for each token, and DeBERTa's half as many again.
    n_products = 4.5 if getattr(config, "relative_attention", False) else 3
    return float(_EFFICIENCY * tokens_a_second / (n_products * config.num_hidden_layers * tokens))
