"""The table that `plan` prints."""

from dataclasses import astuple, fields

from ap_platform.actions.plan import Cost, estimate_costs
from ap_platform.cli.output import print_rows, print_table
from ap_platform.study.folder import Study


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return "unknown"
    for unit, size in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def print_plan(study: Study, style: str) -> None:
    costs = estimate_costs(study)
    if style != "table":
        print_rows([each.name for each in fields(Cost)], map(astuple, costs), style)
        return
    lines = [
        [c.stage, f"{c.count:,} {c.unit}", _duration(c.seconds), f"{c.gigabytes:.2f} GB", c.basis]
        for c in costs
    ]
    total = "over " * any(c.seconds is None for c in costs) + _duration(
        sum(c.seconds or 0 for c in costs)
    )
    lines.append(["total", "", total, f"{sum(c.gigabytes for c in costs):.2f} GB", ""])
    print_table(["stage", "works on about", "time", "disk", "estimated from"], lines)
    print("\nA rough estimate for a first run on this machine. Allow a factor of two either way.")
    ideology = study.settings.ideology
    if ideology.method == "nuts" or ideology.text.kind == "llm":
        print("It leaves out NUTS and the language model for ideology, which can take far longer.")
