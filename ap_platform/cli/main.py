"""Results go to standard output; progress, warnings and errors to standard error."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from ap_platform import __version__
from ap_platform.actions.messages import show_messages
from ap_platform.cli import (
    collect_command,
    data_commands,
    estimate_command,
    issue_commands,
    label_command,
    model_commands,
    study_commands,
)
from ap_platform.errors import plain_message


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ap-platform",
        description="Measure affective polarization from social-media posts.",
        epilog="New here? Try: ap-platform demo",
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (
        study_commands,
        collect_command,
        data_commands,
        issue_commands,
        label_command,
        estimate_command,
        model_commands,
    ):
        module.add_commands(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace", newline="\n")
    arguments = build_parser().parse_args(argv)
    show_messages(always=True)
    try:
        status = arguments.command(arguments) or 0
        sys.stdout.flush()
        return int(status)
    except BrokenPipeError:  # The reader, such as `head`, has all it wants.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        print("Interrupted. Finished work is kept.", file=sys.stderr)
        return 130
    except Exception as error:
        if (message := plain_message(error)) is None:
            raise
        print(f"error: {message}", file=sys.stderr)
        return 1
