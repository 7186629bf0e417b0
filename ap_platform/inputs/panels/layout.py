"""Which columns hold a panel, with a row for each answer (long) or for each person (wide)."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ap_platform.errors import UserError
from ap_platform.files.delimited import column_key
from ap_platform.files.tables import OpenTable
from ap_platform.inputs.panels.options import PanelOptions

# In order of preference.
NAMES = {
    "user_id": "user_id user id respondent_id respondent resp_id case_id participant_id "
    "participant person_id person subject_id subject panelist_id panel_id author_id pid pidp uid",
    "interval": "interval period wave survey_wave round time timepoint t date year month quarter "
    "week day",
    "group": "group ideology_group party party_id partisanship party_affiliation affiliation pid3 "
    "pid7 ideology camp",
    "stance": "stance opinion attitude position answer response choice support vote",
}
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_WAVE = re.compile(
    rf"(?:wave|w|t|time|round|r|year|y|x|{_MONTH})?[\W_]*\d+(?:[-/._ mqw]+\d+)*(?: 00:00:00)?"
    rf"|{_MONTH}|pre|post|before|after|baseline|endline",
    re.IGNORECASE,
)
_SEPARATORS = " _.-()"
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Layout:
    """Positions of columns. `user` and `wave` may take several, which are joined.

    A wide file has no `wave`, but `wave_names`, and a position for each in its `varying` fields.
    """

    user: list[int]
    wave: list[int]
    wave_names: list[str]
    varying: dict[str, list[int | None]]

    @property
    def by_field(self) -> dict[str, list[int]]:
        return {"user_id": self.user, "interval": self.wave} | {
            field: [at for at in dict.fromkeys(each) if at is not None]
            for field, each in self.varying.items()
        }

    @property
    def positions(self) -> list[int]:
        return [at for each in self.by_field.values() for at in each]


def known_names(options: PanelOptions) -> list[str]:
    given = [name for names in options.columns.values() for name in names]
    return [*" ".join(NAMES.values()).split(), *given, *options.measured]


def find_layout(table: OpenTable, options: PanelOptions) -> Layout:
    fields = [*NAMES, *options.measured]
    if taken := [name for name in options.measured if column_key(name) in map(column_key, NAMES)]:
        raise UserError(f"{taken[0]} is part of the panel itself, so it cannot be a covariate.")
    if unknown := [name for name in options.columns if name not in fields]:
        raise UserError(f"--column: {unknown[0]!r} is not one of {', '.join(fields)}.")
    claimed = {
        column_key(n) for each in (options.measured, *options.columns.values()) for n in each
    }
    names = {name: [name] for name in options.measured}
    for field, usual in NAMES.items():
        names[field] = [name for name in usual.split() if column_key(name) not in claimed]
    names |= {field: list(given) for field, given in options.columns.items()}

    def columns(field: str) -> list[int]:
        if field in options.columns and len(names[field]) > 1:
            return list(table.positions({n: [n] for n in names[field]}, names[field]).values())
        return [] if (position := table.position(names[field])) is None else [position]

    found = {field: columns(field) for field in fields}
    user, wave = found.pop("user_id"), found.pop("interval")
    if not user:
        raise _lacks(table, "user_id", options)
    if not wave and "interval" in options.columns:
        raise _lacks(table, "interval", options)
    if wave and "interval" not in options.columns and column_key(table.header[wave[0]]) == "year":
        wave += [at for at in [table.position(["month"])] if at is not None]

    by_wave = {"": found["stance"][0]} if wave and len(found["stance"]) == 1 else {}
    if len(found["stance"]) > 1:
        by_wave = {str(number): at for number, at in enumerate(found["stance"], 1)}
    elif not by_wave and "interval" not in options.columns:
        # Columns that are named for a wave alone can only be stances if nothing marks the waves.
        is_bare = not (wave or found["stance"] or "stance" in options.columns)
        by_wave = _family(table, [*names["stance"], *[""] * is_bare])
    if not by_wave:
        raise _lacks(table, "interval" if found["stance"] else "stance", options)
    if len(by_wave) > 1:
        if wave and "interval" in options.columns:
            raise UserError("Several stance columns are the waves, so name no interval column.")
        wave = []
    varying: dict[str, list[int | None]] = {"stance": list(by_wave.values())}
    for field in ("group", *options.measured):
        family = {} if wave else _family(table, names[field], at_least=1)
        if len(found[field]) == 1:
            varying[field] = [found[field][0]] * len(by_wave)
        elif len(found[field]) == len(by_wave):
            varying[field] = list(found[field])
        elif found[field]:
            raise UserError(f"--column: name one column for {field}, or one for each wave.")
        elif family.keys() & by_wave.keys():
            varying[field] = [family.get(name) for name in by_wave]
        else:
            raise _lacks(table, field, options)
    layout = Layout(user, wave, [] if wave else list(by_wave), varying)
    _say_choices(table, layout, options)
    return layout


def _family(table: OpenTable, stems: Sequence[str], at_least: int = 2) -> dict[str, int]:
    """By wave, the columns such as stance_1 or w1_stance, for the first stem that has them."""
    for stem in map(str.casefold, stems):
        found: dict[str, int] = {}
        for position, column in enumerate(map(str.casefold, table.header)):
            rest = (
                column.removeprefix(stem) if column.startswith(stem) else column.removesuffix(stem)
            )
            wave = rest.strip(_SEPARATORS)
            is_wave = (rest != column or not stem) and _WAVE.fullmatch(wave)
            if is_wave and found.setdefault(wave, position) != position:
                raise UserError(f"{table.name} has two columns for {stem or 'stance'} in {wave}.")
        if len(found) >= at_least:
            return found
    return {}


def _lacks(table: OpenTable, field: str, options: PanelOptions) -> UserError:
    advice = f" Name it with --column {field}=NAME."
    if field in ("interval", "stance"):
        advice += " If each wave has a column, such as mask_1 and mask_2: --column stance=mask."
    return table.lacks(options.columns.get(field, [field])[0], advice)


def _say_choices(table: OpenTable, layout: Layout, options: PanelOptions) -> None:
    chosen = []
    for field, positions in layout.by_field.items():
        columns = [table.header[at] for at in positions]
        is_plain = [*map(column_key, columns)] in ([], [column_key(field)])
        if not is_plain and list(options.columns.get(field, ())) != columns:
            shown = columns if len(columns) < 4 else [columns[0], "…", columns[-1]]
            chosen.append(f"{field} from {', '.join(shown)}")
    if chosen:
        log.info("%s: took %s.", table.name, "; ".join(chosen))
