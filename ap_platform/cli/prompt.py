"""Run the user's SQL, once or at a prompt."""

import contextlib
import sys
from itertools import chain

import duckdb

from ap_platform.cli.output import print_rows
from ap_platform.errors import UserError

_TABLES = "select table_name, comment from duckdb_tables() order by table_name"


def show_query(db: duckdb.DuckDBPyConnection, query: str, style: str) -> None:
    try:
        result = db.execute(query)
        if result is not None and result.description:
            rows = chain.from_iterable(iter(lambda: result.fetchmany(10_000), []))
            print_rows([column[0] for column in result.description], rows, style)
    except duckdb.Error as error:
        raise UserError(str(error)) from None


def prompt(db: duckdb.DuckDBPyConnection, style: str) -> int:
    """Read statements until the input ends. A script on standard input stops at its first error."""
    is_typed = sys.stdin.isatty()
    if is_typed:
        with contextlib.suppress(ImportError):
            import readline  # noqa: F401  Importing it gives input() history and editing.
        print("End a query with a semicolon. .tables lists the tables; .quit leaves.")
    pending = ""
    while True:
        try:
            line = input(("...> " if pending else "sql> ") if is_typed else "")
        except EOFError:
            line = ".quit"
        is_last = line.strip() in (".quit", ".exit")
        pending += "" if is_last else f"{_TABLES};" if line.strip() == ".tables" else f"{line}\n"
        if pending.strip() and (is_last or pending.rstrip().endswith(";")):
            try:
                show_query(db, pending, style)
            except UserError as error:
                if not is_typed:
                    raise
                print(error, file=sys.stderr)
            pending = ""
        if is_last:
            return 0
