"""Commands that run one stage on the user's files."""

import sys
from typing import Any

from ap_platform.cli.arguments import Arguments, add_command
from ap_platform.errors import UserError


def inspect(arguments: Arguments) -> None:
    """Show each tweet file's format and account for its lines, without a study."""
    from pydantic import ValidationError

    from ap_platform.cli.inspection import inspect_files
    from ap_platform.study.loading import describe
    from ap_platform.study.settings import TweetFiles

    names = ("encoding", "delimiter", "timezone", "day_first", "time_format")
    given = {name: getattr(arguments, name) for name in names}
    columns = dict(pair.partition("=")[::2] for pair in arguments.column)
    try:
        options = TweetFiles(path=".", columns=columns, **given).read_options()
    except ValidationError as error:
        raise UserError(describe(error.errors()[0])) from None
    inspect_files(arguments.files, options, "rows" if arguments.rows else arguments.format)


def locate(arguments: Arguments) -> None:
    """Place profile strings, one a line on standard input, in a state and county."""
    from ap_platform.cli.output import print_csv
    from ap_platform.files.encoding import decode_file
    from ap_platform.geo.evidence import Evidence, resolve

    text = decode_file("standard input", sys.stdin.buffer.read())
    lines = text.removesuffix("\n").split("\n") if text else []
    distinct = list(dict.fromkeys(lines))
    places = resolve([Evidence("profile", line) for line in distinct], arguments.backend)
    found = {
        line: (p.state, p.county_fips, p.rule) for line, p in zip(distinct, places, strict=True)
    }
    rows = ((line, *found[line]) for line in lines)
    print_csv(["location", "state", "county_fips", "method"], rows, guard_formulas=True)


def add_commands(commands: Any) -> None:
    parser = add_command(commands, locate)
    parser.add_argument("--backend", choices=["builtin", "carmen"], default="builtin")

    parser = add_command(commands, inspect)
    parser.add_argument("files", metavar="FILE", nargs="+", help="files, folders or globs")
    parser.add_argument("--rows", action="store_true", help="print the kept tweets as JSON lines")
    parser.add_argument("--format", choices=["table", "csv", "json"], default="table")
    parser.add_argument("--column", action="append", default=[], metavar="FIELD=COLUMN")
    parser.add_argument("--encoding", help="a code page, such as cp1251")
    parser.add_argument("--delimiter")
    parser.add_argument("--timezone", help="for times that state no zone, such as Europe/Berlin")
    parser.add_argument("--time-format", help="a strptime pattern")
    order = parser.add_mutually_exclusive_group()
    order.add_argument("--day-first", action="store_const", const=True, dest="day_first")
    order.add_argument("--month-first", action="store_const", const=False, dest="day_first")
