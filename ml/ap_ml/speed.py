"""A rough rate for a model, without loading its weights."""

import time

_EFFICIENCY = 0.6  # Of a bare matrix product's speed, as measured for encoders on a CPU.
_NGRAM_RATE = 5000.0


def texts_per_second(base: str, tokens: float, needs_gpu: bool) -> float | None:
    """None if the model needs a GPU and there is none."""
    if not base:
        return _NGRAM_RATE
    import torch
    from transformers import AutoConfig

    from ap_ml.hardware import best_device, has_fast_bf16
    from ap_ml.hub import from_pretrained

    device = best_device()
    if needs_gpu and device.type == "cpu":
        return None
    config = from_pretrained(AutoConfig, base)
    width, kind = config.hidden_size, torch.bfloat16 if has_fast_bf16(device) else torch.float32
    inputs, weights = (torch.ones(n, width, dtype=kind, device=device) for n in (1024, 4 * width))
    times = []
    for _ in range(8):
        started = time.perf_counter()
        float(torch.nn.functional.linear(inputs, weights)[0, 0])
        times.append(time.perf_counter() - started)
    # A layer does about three such products for each token.
    return _EFFICIENCY * len(inputs) / (min(times) * 3 * config.num_hidden_layers * tokens)
