"""What is published, and the one description of each table and column."""

import tomllib
from importlib.resources import files

_SOURCE = tomllib.loads(files(__package__).joinpath("dictionary.toml").read_text(encoding="utf-8"))
SCHEMA_VERSION = 1
TABLES: dict[str, str] = _SOURCE["tables"]
_PARTS_OF_AN_ESTIMATE = {
    "se": "The paper's standard error of {}. It treats users as independent, so it is too small.",
    "low": "Lower end of the 95% interval for {}, clustered by interval.",
    "high": "Upper end of the 95% interval for {}, clustered by interval.",
}
_COLUMNS: dict[str, str] = _SOURCE["columns"] | {
    f"{name}_{part}": text.format(name)
    for name in ("alpha", "beta", "delta")
    for part, text in _PARTS_OF_AN_ESTIMATE.items()
}


def describe_column(table: str, column: str) -> str:
    """A quantity has one name and one description, unless a table says otherwise."""
    return _COLUMNS.get(f"{table}.{column}") or _COLUMNS[column]
