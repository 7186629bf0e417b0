"""The table that `plan` prints."""

from dataclasses import astuple, fields

from ap_platform.actions.plan import SERVED_REQUESTS, SERVED_TOKENS, Cost, estimate_costs
from ap_platform.cli.output import print_rows, print_table
from ap_platform.stages.stance.costs import shortcut
from ap_platform.stages.stance.served import spent
from ap_platform.study.folder import Study
from ap_platform.text.durations import duration


def _print_caps(study: Study, counts: dict[str, int]) -> None:
    stance, (requests, tokens) = study.settings.stance, spent(study)
    print(f"The requests go to {stance.endpoint}, whose speed and prices are not known here.")
    if stance.fast:
        print("The times leave out the student's training and reading.")
    if requests:
        print(
            f"So far {requests:,} requests used {tokens:,} tokens. No stored answer is asked again."
        )
    for unit, needed, cap in (
        ("requests", counts[SERVED_REQUESTS], stance.served.max_requests),
        ("tokens", counts[SERVED_TOKENS], stance.served.max_tokens),
    ):
        if cap is not None and needed > cap:
            print(
                f"The run would stop at {cap:,} {unit}. Raise stance.served.max_{unit} to finish."
            )


def print_plan(study: Study, style: str) -> None:
    costs = estimate_costs(study)
    if style != "table":
        print_rows([each.name for each in fields(Cost)], map(astuple, costs), style)
        return
    lines = [
        [c.stage, f"{c.count:,} {c.unit}", duration(c.seconds), f"{c.gigabytes:.2f} GB", c.basis]
        for c in costs
    ]
    total = "over " * any(c.seconds is None for c in costs) + duration(
        sum(c.seconds or 0 for c in costs)
    )
    lines.append(["total", "", total, f"{sum(c.gigabytes for c in costs):.2f} GB", ""])
    print_table(["stage", "works on about", "time", "disk", "estimated from"], lines)
    print("\nA rough estimate for a first run on this machine. Allow a factor of two either way.")
    if study.settings.stance.kind == "served":
        _print_caps(study, {cost.stage: cost.count for cost in costs})
    elif advice := shortcut(
        study.settings.stance, sum(c.seconds or 0 for c in costs if c.stage == "stance")
    ):
        print(advice)
    ideology = study.settings.ideology
    if ideology.method == "nuts" or ideology.text.kind == "llm":
        print("It leaves out NUTS and the language model for ideology, which can take far longer.")
