"""Batches of similar length, so that little work goes into padding."""

from collections.abc import Callable, Sequence

import numpy as np
import torch
from numpy.typing import NDArray

from ap_platform.errors import ModelError

Indices = NDArray[np.int64]
_BATCHES_PER_POOL, _LENGTH_STEP = 20, 4


def training_batches(lengths: Sequence[int], size: int, rng: np.random.Generator) -> list[Indices]:
    """Shuffle, sort by length within pools, and shuffle the batches."""
    order, sizes = rng.permutation(len(lengths)), np.asarray(lengths)
    batches: list[Indices] = []
    for start in range(0, len(order), size * _BATCHES_PER_POOL):
        pool = order[start : start + size * _BATCHES_PER_POOL]
        pool = pool[np.argsort(sizes[pool], kind="stable")]
        batches += [pool[first : first + size] for first in range(0, len(pool), size)]
    return [batches[index] for index in rng.permutation(len(batches))]


def _padded(lengths: Indices) -> Indices:
    return -(-lengths // _LENGTH_STEP) * _LENGTH_STEP


def is_out_of_memory(error: BaseException) -> bool:
    return isinstance(error, torch.OutOfMemoryError | MemoryError) or any(
        words in str(error) for words in ("can't allocate memory", "MPS backend out of memory")
    )


def in_pieces_that_fit(work: Callable[[list[Indices]], None], batch: Indices, size: int) -> int:
    """Call `work` on the batch cut into pieces, halving them until memory suffices.

    Returns the size that worked. `work` must start afresh on each call.
    """
    while True:
        try:
            work([batch[first : first + size] for first in range(0, len(batch), size)])
            return size
        except (RuntimeError, MemoryError) as error:
            if not is_out_of_memory(error):
                raise
        # Outside the handler, so that the traceback no longer holds the failed batch's tensors.
        if min(size, len(batch)) == 1:
            raise ModelError(
                "Out of memory, even with one text at a time. Lower `max_tokens`, set "
                "`load_in_4bit = true` for a language model, or use a larger GPU."
            )
        size = min(size, len(batch)) // 2
        torch.cuda.empty_cache()


def score_by_length(
    score: Callable[[Indices], torch.Tensor], lengths: Sequence[int], width: int, tokens: int
) -> NDArray[np.float64]:
    """Score every row, longest first, in batches of about `tokens` tokens.

    A row's padding depends on its own length alone, so the other rows do not change its score.
    """
    padded = _padded(np.asarray(lengths))
    order = np.argsort(-padded, kind="stable")
    scores = np.zeros((len(order), width))

    def fill(pieces: list[Indices]) -> None:
        for piece in pieces:
            scores[piece] = score(piece).float().cpu().numpy()

    done = 0
    with torch.inference_mode():
        while done < len(order):
            longest = max(int(padded[order[done]]), 1)
            batch = order[done : done + max(tokens // longest, 1)]
            batch = batch[padded[batch] == padded[batch[0]]]
            fitted = in_pieces_that_fit(fill, batch, len(batch))
            if fitted < len(batch):
                tokens = fitted * longest
            done += len(batch)
    if not np.isfinite(scores).all():
        raise ModelError(
            "The model gave scores that are not numbers. Half precision can overflow, so set "
            'stance.precision = "fp32".'
        )
    return scores


def pad(rows: Sequence[Sequence[int]], value: int) -> tuple[torch.Tensor, torch.Tensor]:
    """Right-padded token ids and their attention mask."""
    lengths = np.array([len(row) for row in rows])
    mask = np.arange(_padded(lengths).max()) < lengths[:, None]
    ids = np.full(mask.shape, value, dtype=np.int64)
    ids[mask] = np.concatenate(rows)
    return torch.from_numpy(ids), torch.from_numpy(mask.astype(np.int64))
