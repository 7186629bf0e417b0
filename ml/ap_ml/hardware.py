"""What this machine computes on, and at which precision."""

import ctypes
import platform
import warnings
from typing import Any

import torch

from ap_platform.errors import ModelError

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def best_device() -> torch.device:
    return torch.device("cuda" if torch.cuda.is_available() else "cpu")


def has_fast_bf16(device: torch.device) -> bool:
    """Emulated bf16 is many times slower than fp32, so ask for the instructions themselves."""
    if device.type == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    return bool(torch.cpu._is_avx512_bf16_supported() or torch.cpu._is_amx_tile_supported())


def keep_freed_memory() -> None:
    """Stop glibc from handing each batch's tensors back to the kernel, only to fault them in."""
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        libc.mallopt(_M_TRIM_THRESHOLD, 512 << 20)


def at_precision(network: Any, precision: str, device: torch.device) -> Any:
    """For prediction. "auto" is bf16 where the hardware has it, and otherwise fp32."""
    if precision == "bf16" or (precision == "auto" and has_fast_bf16(device)):
        return network.to(torch.bfloat16)
    if precision != "int8":
        return network
    if device.type != "cpu":
        raise ModelError('precision = "int8" is for a CPU. On a GPU, use "auto".')
    with warnings.catch_warnings(action="ignore"):  # It announces a move to another package.
        # The narrowing layers' inputs have a few huge values, beside which the rest round to zero.
        scheme = {
            name: torch.ao.quantization.per_channel_dynamic_qconfig
            for name, layer in network.named_modules()
            if isinstance(layer, torch.nn.Linear) and layer.in_features <= layer.out_features
        }
        return torch.ao.quantization.quantize_dynamic(network, scheme, inplace=True)
