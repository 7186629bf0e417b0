"""The training loop that encoders and language models share."""

import logging
import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import numpy as np
import torch
from tqdm import tqdm

from ap_ml import checkpoints
from ap_ml.batching import Indices, in_pieces_that_fit, training_batches
from ap_ml.options import Training
from ap_platform.errors import ModelError

_WARM_UP_SHARE, _SECONDS_BETWEEN_CHECKPOINTS = 0.08, 60
log = logging.getLogger(__name__)


def finetune(
    network: torch.nn.Module,
    summed_loss: Callable[[Indices], torch.Tensor],
    lengths: Sequence[int],
    options: Training,
    title: str,
    main_rows: Indices | None = None,
    checkpoint: Path | None = None,
    dtype: torch.dtype = torch.float32,
) -> None:
    """AdamW with linear warm-up and decay. A batch too big for memory is accumulated in pieces.

    With `main_rows`, the last epoch sees those alone. It resumes from `checkpoint`, whose name
    must stand for the data and the recipe.
    """
    rng = np.random.default_rng(options.seed)
    epochs = [np.arange(len(lengths))] * options.epochs
    epochs[-1] = epochs[-1] if main_rows is None else main_rows
    batches = [
        rows[batch]
        for rows in epochs
        for batch in training_batches(np.take(lengths, rows).tolist(), options.batch_size, rng)
    ]
    steps = len(batches)
    weights = [weight for weight in network.parameters() if weight.requires_grad]
    optimizer = torch.optim.AdamW(weights, lr=options.learning_rate, fused=True)
    warm_up = max(steps * _WARM_UP_SHARE, 1)
    device = weights[0].device.type
    # Small gradients would round to zero in fp16.
    scaler = torch.amp.GradScaler(device, enabled=dtype == torch.float16)
    mixed = nullcontext if dtype == torch.float32 else partial(torch.autocast, device, dtype)
    n_done = 0
    if checkpoint and checkpoint.exists():
        n_done = checkpoints.restore(checkpoint, weights, optimizer)
        log.info("%s resumes from step %d of %d.", title, n_done, steps)

    def accumulate(n_rows: int, pieces: list[Indices]) -> None:
        optimizer.zero_grad()
        for piece in pieces:
            with mixed():
                loss = summed_loss(piece) / n_rows
            scaler.scale(loss).backward()

    network.train()
    size, saved_at = options.batch_size, time.monotonic()
    for step in tqdm(range(n_done, steps), desc=title, unit="step", mininterval=5, leave=False):
        batch, rate = (
            batches[step],
            min((step + 1) / warm_up, (steps - step) / max(steps - warm_up, 1)),
        )
        optimizer.param_groups[0]["lr"] = options.learning_rate * rate
        size = in_pieces_that_fit(partial(accumulate, len(batch)), batch, size)
        scaler.unscale_(optimizer)
        is_finite = torch.isfinite(torch.nn.utils.clip_grad_norm_(weights, 1.0))
        # While the scale is above 1, an overflow only skips the step and halves the scale.
        if not is_finite and scaler.get_scale() <= 1:
            raise ModelError(f"{title} diverged. Lower `learning_rate`.")
        scaler.step(optimizer)
        scaler.update()
        if checkpoint and time.monotonic() - saved_at > _SECONDS_BETWEEN_CHECKPOINTS:
            checkpoints.save(checkpoint, weights, optimizer, step + 1)
            saved_at = time.monotonic()
    network.eval()
