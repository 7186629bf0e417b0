"""What this machine computes on, and at which precision."""

import ctypes
import os
import platform
import re
import warnings
from typing import Any

import torch

from ap_ml.options import DEVICES_VARIABLE
from ap_platform.errors import ModelError

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def devices() -> list[torch.device]:
    """Those that the user names, or else every CUDA card, Apple's GPU or the CPU."""
    if not (named := os.environ.get(DEVICES_VARIABLE, "").replace(",", " ").split()):
        cards = [f"cuda:{number}" for number in range(torch.cuda.device_count())]
        named = cards if torch.cuda.is_available() else ["mps" if _has_apple_gpu() else "cpu"]
    for name in named:
        if not _exists(name):
            raise ModelError(
                f"{DEVICES_VARIABLE} names {name!r}, which this machine does not have. Write cpu, "
                "mps, or cards such as cuda:0,cuda:1."
            )
    return [torch.device(name) for name in named]


def _has_apple_gpu() -> bool:
    return torch.backends.mps.is_available()


def _exists(name: str) -> bool:
    if card := re.fullmatch(r"cuda(?::(\d+))?", name):
        return int(card[1] or 0) < torch.cuda.device_count()
    return name == "cpu" or (name == "mps" and _has_apple_gpu())


def best_device(precision: str = "auto") -> torch.device:
    device = devices()[0]
    return torch.device("cpu") if (precision, device.type) == ("int8", "mps") else device


def fast_dtype(device: torch.device) -> torch.dtype:
    """Emulated bf16 is many times slower than fp32, so ask for the instructions themselves."""
    if device.type == "cpu":
        has_bf16 = torch.cpu._is_avx512_bf16_supported() or torch.cpu._is_amx_tile_supported()
        return torch.bfloat16 if has_bf16 else torch.float32
    if device.type == "mps":
        return torch.float32  # Half precision is untried there.
    capability = torch.cuda.get_device_capability(device)
    if capability >= (8, 0):
        return torch.bfloat16
    return torch.float16 if capability >= (7, 0) else torch.float32  # 7 is the V100 and the T4.


def keep_freed_memory() -> None:
    """Stop glibc from handing each batch's tensors back to the kernel, only to fault them in."""
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        libc.mallopt(_M_TRIM_THRESHOLD, 512 << 20)


def at_precision(network: Any, precision: str, device: torch.device) -> Any:
    """For prediction. "auto" is the fastest that the hardware has."""
    if precision == "fp32":
        return network
    if precision != "int8":
        return network.to(torch.bfloat16 if precision == "bf16" else fast_dtype(device))
    if device.type != "cpu":
        raise ModelError('precision = "int8" is for a CPU. On a GPU, use "auto".')
    if platform.machine().lower() in ("arm64", "aarch64"):
        torch.backends.quantized.engine = "qnnpack"  # torch does not choose it by itself.
    with warnings.catch_warnings(action="ignore"):  # It announces a move to another package.
        # The narrowing layers' inputs have a few huge values, beside which the rest round to zero.
        scheme = {
            name: torch.ao.quantization.per_channel_dynamic_qconfig
            for name, layer in network.named_modules()
            if isinstance(layer, torch.nn.Linear) and layer.in_features <= layer.out_features
        }
        return torch.ao.quantization.quantize_dynamic(network, scheme, inplace=True)
