"""Rewrite docs/tables.md from a warehouse's comments: python scripts/write_tables_page.py demo"""

import sys
from pathlib import Path

from ap_platform.warehouse.dictionary import TABLES
from ap_platform.warehouse.reading import open_warehouse

PAGE = Path(__file__).parents[1] / "docs" / "tables.md"
HEAD = """# Tables

What `warehouse.duckdb` holds. Ids are text. This page and the warehouse's comments are both made
from [dictionary.toml](../ap_platform/warehouse/dictionary.toml), the page by
`scripts/write_tables_page.py`.
"""
_COLUMNS = """select column_name, data_type, comment from duckdb_columns()
    where table_name = ? and not internal order by column_index"""


def page(study: Path) -> str:
    lines = [HEAD]
    with open_warehouse(study) as db:
        for table, about in TABLES.items():
            lines += [f"## {table}\n", f"{about}\n", "| Column | Type | Meaning |", "|---|---|---|"]
            for name, kind, meaning in db.execute(_COLUMNS, [table]).fetchall():
                lines.append(f"| `{name}` | {kind.lower()} | {meaning} |")
            lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(Path(sys.argv[1])), encoding="utf-8")
