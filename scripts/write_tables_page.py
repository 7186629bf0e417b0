"""Rewrite docs/tables.md from the catalog: python scripts/write_tables_page.py"""

from pathlib import Path

from ap_platform.catalog import PUBLISHED
from ap_platform.warehouse.writing import published_columns

PAGE = Path(__file__).parents[1] / "docs" / "tables.md"
HEAD = """# Tables

What `warehouse.duckdb` holds. Ids are text. This page and the warehouse's comments are both made
from [the catalog](../ap_platform/catalog), the page by `scripts/write_tables_page.py`.
"""


def page() -> str:
    lines = [HEAD]
    for table in PUBLISHED.values():
        sharing = " **Personal.**" * table.is_personal + " Exported." * bool(table.export)
        lines += [f"## {table.name}\n", f"{table.about}{sharing}\n"]
        lines += ["| Column | Type | Meaning |", "|---|---|---|"]
        lines += [f"| `{c.name}` | {c.type} | {c.meaning} |" for c in published_columns(table)]
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
