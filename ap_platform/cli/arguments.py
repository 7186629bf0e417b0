"""Helpers for declaring commands."""

import argparse
import inspect
import math
from collections.abc import Callable
from typing import Any

Arguments = argparse.Namespace


def add_command(
    commands: Any, function: Callable[[Arguments], int | None]
) -> argparse.ArgumentParser:
    """The function's name and docstring become the command's name and help."""
    about = inspect.getdoc(function) or ""
    name = function.__name__.replace("_", "-")
    parser = commands.add_parser(name, help=about.partition("\n")[0], description=about)
    parser.set_defaults(command=function)
    return parser


def number(
    low: float = -math.inf, high: float = math.inf, kind: type = float
) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            value = kind(text)
        except ValueError:
            value = math.nan
        if not (math.isfinite(value) and low <= value <= high):
            bounds = "" if math.isinf(low) else f" from {low}" + f" to {high}" * math.isfinite(high)
            wanted = "a whole number" if kind is int else "a number"
            raise argparse.ArgumentTypeError(f"{text!r} is not {wanted}{bounds}")
        return value

    return parse
