"""The command that serves the labelling page."""

import argparse
import signal
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from ap_platform.cli.arguments import Arguments, add_command, number


def label(arguments: Arguments) -> None:
    """Label an issue's posts in a browser: a random sample first, then the most instructive."""
    from ap_platform.actions.labelling.server import PageServer

    with PageServer(arguments.port) as server:  # A busy port is reported before any long work.
        from ap_platform.actions.labelling.desk import Desk
        from ap_platform.study.folder import Study

        study = Study.open(arguments.folder)
        desk = Desk(study, arguments.issue, arguments.labeller, arguments.random)
        with closing(desk), suppress(KeyboardInterrupt):
            for stop in (signal.SIGINT, signal.SIGTERM):
                signal.signal(stop, signal.default_int_handler)
            print(f"Label at {server.address} (Ctrl-C stops it)", flush=True)
            server.serve(desk)
    if desk.file.path.exists():
        print(f"The answers are in {desk.file.path}. The next run uses them.")


def _name(text: str) -> str:
    if not (text.isprintable() and any(map(str.isalnum, text))):
        raise argparse.ArgumentTypeError(f"{text!r} is not a name")
    return text.strip()


def add_commands(commands: Any) -> None:
    parser = add_command(commands, label)
    parser.add_argument("folder", metavar="DIR", type=Path, help="the study folder")
    parser.add_argument("--issue", required=True, metavar="NAME")
    parser.add_argument(
        "--port",
        type=number(0, 65535, int),
        default=3100,
        metavar="P",
        help="on 127.0.0.1; 0 takes any free port (default: %(default)s)",
    )
    parser.add_argument(
        "--labeller",
        type=_name,
        default="first",
        metavar="NAME",
        help="who answers; each name gets the same random sample (default: %(default)s)",
    )
    parser.add_argument(
        "--random",
        type=number(0, kind=int),
        default=200,
        metavar="N",
        help="posts in the random sample, which is the test set (default: %(default)s)",
    )
