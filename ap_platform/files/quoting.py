"""Records whose writer did not follow CSV's rules for quotation marks."""

import re
from collections.abc import Collection, Sequence

# Noncharacters stand in for escaped marks while a record is split.
LINE_BREAK, _BACKSLASH, _QUOTE, _DELIMITER = "\ufdd0", "\ufdd1", "\ufdd2", "\ufdd3"
_ESCAPE = re.compile(r"\\(.|$)")
_NUMERIC = re.compile(r"\W*\d[\d\WTZE]*|\w{3} \w{3} \d\d [\d:]{8} \S+ \d{4}", re.ASCII)


def hide_escapes(line: str, delimiter: str) -> str:
    """Take a database's backslash escapes out of the way. An escaped line end stays marked."""
    hidden = {"\\": _BACKSLASH, '"': _QUOTE, delimiter: _DELIMITER, "'": "'", "t": " ", "r": ""}
    hidden |= {"n": LINE_BREAK, LINE_BREAK: "", "": "\\"}
    return _ESCAPE.sub(lambda escape: hidden.get(escape[1], escape[0]), line)


def show_escapes(cell: str, delimiter: str) -> str:
    return cell.replace(_BACKSLASH, "\\").replace(_QUOTE, '"').replace(_DELIMITER, delimiter)


def _is_wrapped(cell: str) -> bool:
    return len(cell) > 1 and cell[0] == cell[-1] == '"'


def loosely_quoted(pieces: list[str], width: int, delimiter: str, wraps: bool) -> list[str] | None:
    """The cells, if exactly one of them is in quotation marks that were not doubled inside it.

    `wraps` says that the writer is known to put cells in quotation marks.
    """
    if not 0 <= (surplus := len(pieces) - width) <= 100:
        return None
    readings = []
    for at in [at for at in range(width) if pieces[at].startswith('"')][:100]:
        inner = delimiter.join(pieces[at : at + surplus + 1])
        others = [*pieces[:at], *pieces[at + surplus + 1 :]]
        bare = [cell[1:-1] if _is_wrapped(cell) else cell for cell in others]
        is_sound = _is_wrapped(inner) and not any('"' in cell for cell in bare)
        if is_sound and (wraps or bare != others):
            readings.append([*bare[:at], inner[1:-1], *bare[at:]])
    return readings[0] if len(readings) == 1 else None


def _shape(cell: str) -> str:
    if cell[:1] == " ":
        return "prose"
    return "number" if _NUMERIC.fullmatch(cell) else "words"


def swallows_rows(
    lines: Sequence[str], cells: list[str], delimiter: str, seen: Collection[str]
) -> bool:
    """Whether the lines of one record are rows, between two quotation marks that are text.

    `cells` is the record as CSV reads it, and `seen` holds some cells of earlier records.
    """
    width, at = len(cells), next((at for at, cell in enumerate(cells) if "\n" in cell), None)
    if at is None or width < 2 or cells[at].count(delimiter) < width - 1:
        return False
    # Cells before the text are checked on later lines; if there are none, on earlier lines.
    rows = [line.split(delimiter) for line in (lines[1:] if at else lines[:-1]) if line.strip()]
    others = [column for column in range(width) if column != at]

    def is_row(pieces: list[str]) -> bool:
        if len(pieces) < width or delimiter == "\t":
            return len(pieces) == width
        pieces = [*pieces[:at], "", *pieces[len(pieces) - (width - at - 1) :]]
        if width == 2:
            cell, model = pieces[others[0]], cells[others[0]]
            is_id = cell.isdigit() and len(cell) == len(model) > 4
            return is_id or (cell in (*seen, model) and _shape(cell) == "words" and cell != "")
        shapes = [(_shape(pieces[c]), _shape(cells[c])) for c in others if pieces[c] and cells[c]]
        return len(shapes) > 1 and all(ours == theirs != "prose" for ours, theirs in shapes)

    return 2 * sum(map(is_row, rows)) >= len(rows) > 0
