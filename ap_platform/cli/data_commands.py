"""Commands that run one stage on the user's files."""

import logging
import sys
from pathlib import Path
from typing import Any

from ap_platform.cli.arguments import Arguments, add_command, number
from ap_platform.errors import UserError

log = logging.getLogger(__name__)


def inspect(arguments: Arguments) -> None:
    """Show each tweet file's format and account for its lines, without a study."""
    from pydantic import ValidationError

    from ap_platform.cli.inspection import inspect_files
    from ap_platform.study.loading import describe
    from ap_platform.study.settings import TweetFiles

    names = ("encoding", "delimiter", "timezone", "day_first", "time_format", "subreddits")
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
    print_csv(["location", "state", "county_fips", "method"], rows)


def ideal_points(arguments: Arguments) -> None:
    """Score users and elites from retweets or follows: user_id, elite_id and optionally count."""
    import numpy as np

    from ap_ml.ideology.ideal_points import bipartite_graph, fit_ideal_points
    from ap_ml.ideology.problem import Problem
    from ap_ml.ideology.sampled import Sampling
    from ap_platform.cli.output import print_csv
    from ap_platform.inputs.elite_edges import read_elite_edges
    from ap_platform.inputs.elites import read_elites

    edges = read_elite_edges(
        arguments.edges, read_elites(arguments.elites), arguments.min_count, arguments.cut
    )
    rows = []
    if edges:
        (users, user), (elites, elite) = (
            np.unique([edge[at] for edge in edges], return_inverse=True) for at in (0, 1)
        )
        listed = np.empty(len(elites))
        listed[elite] = np.array([edge[2] for edge in edges], dtype=float)
        if np.isnan(listed).all():
            raise UserError(f"No elite in {arguments.edges} has a score in {arguments.elites}.")
        graph = bipartite_graph(user, elite, (len(users), len(elites)))
        sampling = Sampling(arguments.chains, arguments.warmup, arguments.draws, arguments.seed)
        scale, solution = fit_ideal_points(
            Problem(graph, listed), sampling if arguments.method == "nuts" else None
        )
        log.info(", ".join(f"{name} {value:.4g}" for name, value in solution.diagnostics.items()))
        for role, names, scored in (
            ("user", users, scale.user_scores(graph, solution)),
            ("elite", elites, scale.elite_scores()),
        ):
            rows += [
                [name, role, *(("", "") if np.isnan(score) else (f"{score:.6g}", f"{error:.4g}"))]
                for name, score, error in zip(names, *scored, strict=True)
            ]
    else:
        log.warning("No pair is left after the cut; see --min-count.")
    print_csv(["user_id", "role", "score", "se"], rows)


def add_commands(commands: Any) -> None:
    parser = add_command(commands, ideal_points)
    parser.add_argument("edges", metavar="EDGES", type=Path)
    parser.add_argument("--elites", metavar="FILE", type=Path, required=True)
    parser.add_argument("--method", choices=["map", "nuts"], default="map")
    parser.add_argument("--min-count", type=number(1, kind=int), default=10, metavar="N")
    parser.add_argument("--cut", choices=["pair", "user"], default="pair")
    for name, least, default in (
        ("chains", 1, 4),
        ("warmup", 1, 500),
        ("draws", 4, 1000),
        ("seed", 0, 0),
    ):
        parser.add_argument(
            f"--{name}", type=number(least, kind=int), default=default, help="for nuts"
        )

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
    parser.add_argument("--time-format", help="a strptime pattern, or a name such as stata-date")
    parser.add_argument(
        "--subreddit", action="append", default=[], dest="subreddits", metavar="NAME"
    )
    order = parser.add_mutually_exclusive_group()
    order.add_argument("--day-first", action="store_const", const=True, dest="day_first")
    order.add_argument("--month-first", action="store_const", const=False, dest="day_first")
