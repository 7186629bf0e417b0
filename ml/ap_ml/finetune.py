"""The training loop that encoders and language models share."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import torch
from tqdm import tqdm

from ap_ml.batching import Indices, in_pieces_that_fit, training_batches
from ap_ml.options import Training
from ap_platform.errors import ModelError

_WARM_UP_SHARE = 0.08


def finetune(
    network: torch.nn.Module,
    summed_loss: Callable[[Indices], torch.Tensor],
    lengths: Sequence[int],
    options: Training,
    title: str,
    main_rows: Indices | None = None,
) -> None:
    """AdamW with linear warm-up and decay. A batch too big for memory is accumulated in pieces.

    With `main_rows`, the last epoch sees those alone.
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
    schedule = torch.optim.lr_scheduler.LambdaLR(
        optimizer, lambda step: min((step + 1) / warm_up, (steps - step) / max(steps - warm_up, 1))
    )

    def accumulate(n_rows: int, pieces: list[Indices]) -> None:
        optimizer.zero_grad()
        for piece in pieces:
            (summed_loss(piece) / n_rows).backward()

    network.train()
    size = options.batch_size
    for batch in tqdm(batches, desc=title, unit="step", mininterval=5, leave=False):
        size = in_pieces_that_fit(partial(accumulate, len(batch)), batch, size)
        if not torch.isfinite(torch.nn.utils.clip_grad_norm_(weights, 1.0)):
            raise ModelError(f"{title} diverged. Lower `learning_rate`.")
        optimizer.step()
        schedule.step()
    network.eval()
