"""Commands that make, run and query a study."""

import signal
import socket
from contextlib import suppress
from pathlib import Path
from typing import Any

from ap_platform.cli.arguments import Arguments, add_command, number
from ap_platform.cli.shell import program, quoted
from ap_platform.errors import UserError


def demo(arguments: Arguments) -> None:
    """Write a synthetic study with known parameters, and run it."""
    from ap_platform.actions.demo.head_start import head_start
    from ap_platform.actions.demo.study import write_demo
    from ap_platform.actions.demo.world import Design
    from ap_platform.actions.messages import milestones_only
    from ap_platform.actions.run import run_study
    from ap_platform.cli.lesson import print_lesson
    from ap_platform.study.folder import WORK_FOLDER

    folder, forum = arguments.folder, arguments.forum_users
    write_demo(
        folder,
        Design(
            arguments.users,
            arguments.seed,
            label_noise=arguments.label_noise,
            beta_trend=arguments.beta_trend,
            shuffle_states=arguments.shuffle_states,
            n_forum_users=arguments.users // 2 if forum is None else forum,
        ),
        will_run=not arguments.no_run,
    )
    if arguments.no_run:
        return
    with milestones_only(), head_start(folder.resolve() / WORK_FOLDER):
        run_study(folder)
    print_lesson(folder)
    call, study = program(), quoted(str(folder))
    print(
        f"\nWhat to try next:\n"
        f"  open {quoted(str(folder / 'report.html'))} in a browser\n"
        f'  {call} sql {study} "select issue, sentence from findings"\n'
        f"  {call} ui {study}\n"
        f"  {call} init my-study"
    )


def init(arguments: Arguments) -> None:
    """Write a commented study.toml to fill in."""
    from ap_platform.actions import studies

    path = studies.init(arguments.folder)
    print(f"Wrote {path}. Fill it in, then: {program()} run {quoted(str(arguments.folder))}")


def run(arguments: Arguments) -> None:
    """Build what is out of date, publish the warehouse and print the parameters."""
    from ap_platform.actions.run import run_study
    from ap_platform.cli.summary import print_summary
    from ap_platform.study.folder import Study

    run_study(arguments.folder, retrain=arguments.retrain)
    print_summary(Study.open(arguments.folder).folder)


def ui(arguments: Arguments) -> None:
    """Serve Dagster's UI and daemon for a study, on this machine only."""
    from ap_platform.study.folder import Study

    study = Study.open(arguments.folder)
    try:
        socket.create_server(("127.0.0.1", arguments.port)).close()
    except OSError as error:
        raise UserError(
            f"Port {arguments.port}: {error.strerror}. Choose another --port."
        ) from None
    with suppress(KeyboardInterrupt):
        for stop in (signal.SIGINT, signal.SIGTERM):  # A background job inherits SIGINT ignored.
            signal.signal(stop, signal.default_int_handler)
        print(f"Starting the UI at http://127.0.0.1:{arguments.port} (Ctrl-C stops it)", flush=True)
        from ap_platform.defs.serving import serve

        serve(study, arguments.port)


def sql(arguments: Arguments) -> int:
    """Query the published warehouse, read-only. With no query, open a prompt."""
    from ap_platform.cli.prompt import prompt, show_query
    from ap_platform.warehouse.reading import open_warehouse

    with open_warehouse(arguments.folder) as db:
        if arguments.query is None:
            return prompt(db, arguments.format)
        show_query(db, arguments.query, arguments.format)
    return 0


def export(arguments: Arguments) -> None:
    """Write the aggregate tables, a LaTeX table and the charts. They hide users and small cells."""
    from ap_platform.actions import studies

    names = studies.export(arguments.folder, arguments.out, arguments.min_cell_size)
    print(f"Wrote {len(names)} tables to {arguments.out}, with parameters.tex and the charts.")


def forget(arguments: Arguments) -> None:
    """Remove users from all that the study has derived, and keep them out of later runs."""
    from ap_platform.actions.run import forget as forget_users

    forget_users(arguments.folder, arguments.users)


def plan(arguments: Arguments) -> None:
    """Estimate each stage's time and disk from a sample of the input, before a long run."""
    from ap_platform.cli.planning import print_plan
    from ap_platform.study.folder import Study

    print_plan(Study.open(arguments.folder), arguments.format)


def add_commands(commands: Any) -> None:
    parser = add_command(commands, demo)
    parser.add_argument("folder", metavar="DIR", type=Path, nargs="?", default=Path("demo"))
    parser.add_argument("--users", type=number(20, kind=int), default=4000, metavar="N")
    parser.add_argument(
        "--forum-users",
        type=number(0, kind=int),
        metavar="N",
        help="further users, who have contacts and two issues of their own; half of --users",
    )
    parser.add_argument("--seed", type=number(0, kind=int), default=0, metavar="S")
    parser.add_argument(
        "--label-noise",
        type=number(0, 0.4),
        default=0.0,
        metavar="E",
        help="word this share of opinions as their opposite",
    )
    parser.add_argument(
        "--beta-trend",
        type=number(),
        default=0.0,
        metavar="SLOPE",
        help="make beta rise with a state's Republican vote share; try 8",
    )
    parser.add_argument(
        "--shuffle-states", action="store_true", help="give users each other's homes"
    )
    parser.add_argument("--no-run", action="store_true", help="only write the study's files")

    parsers = {
        command: add_command(commands, command)
        for command in (init, plan, run, ui, sql, export, forget)
    }
    for parser in parsers.values():
        parser.add_argument("folder", metavar="DIR", type=Path, help="the study folder")
    parsers[ui].add_argument("--port", type=number(1, 65535, int), default=3000, metavar="P")
    parsers[sql].add_argument("query", metavar="QUERY", nargs="?")
    parsers[sql].add_argument("--format", choices=["table", "csv", "json"], default="table")
    parsers[run].add_argument("--retrain", action="store_true", help="fit every model again")
    parsers[plan].add_argument("--format", choices=["table", "csv", "json"], default="table")
    parsers[export].add_argument("out", metavar="OUT", type=Path, help="the folder to write to")
    parsers[export].add_argument("--min-cell-size", type=number(1, kind=int), metavar="N")
    parsers[forget].add_argument("users", metavar="USER_ID", nargs="+", help="ids or screen names")
