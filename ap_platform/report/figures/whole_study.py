"""The data behind all issues: how much there is, where from, and how it compares."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from ap_platform.report import charts
from ap_platform.report.figures.figure import Figure, Table
from ap_platform.report.results import Results
from ap_platform.report.vega import Spec
from ap_platform.report.wording import counted, estimate, percent, share_of

Outlines = Callable[[], Mapping[str, Any]]


def funnel(results: Results, issue: str) -> Figure | None:
    found = [*results.rows("funnel", issue=None), *results.rows("funnel", issue=issue)]
    if len(found) < 2:
        return None
    steps = [row | {"label": f"{row['n']:,} {row['counted']}"} for row in found]
    return Figure(
        f"{steps[0]['label']} came down to {steps[-1]['label']}",
        "A transition is one user with a group, and a stance in two intervals running. "
        "The fits rest on those alone.",
        partial(charts.funnel, steps),
        Table(["Counted", "Number"], [[row["counted"], f"{row['n']:,}"] for row in steps]),
    )


def state_map(results: Results, outlines: Outlines) -> Figure | None:
    if not (results.has_states and (states := results.tables["state_groups"])):
        return None
    red, n_red = results.camps["red"], sum(state["red_share"] > 0.5 for state in states)

    def draw(width: int) -> Spec:
        return charts.state_map(outlines(), states, red, width)

    return Figure(
        f"Most of the users collected are {red} in {n_red} of {counted(len(states), 'state')}",
        f"These are the study's users, not the states' people. Blank states have fewer than "
        f"{results.least}. DC counts as a state. The map is the US Census Bureau's.",
        draw,
        Table(
            ["State", f"{red} (95% interval)", "Users"],
            [
                [s["state"], share_of(s["red_share"], s["n_users"]), f"{s['n_users']:,}"]
                for s in states
            ],
        ),
    )


def validation(results: Results, name: str) -> Figure | None:
    points, found = (results.rows(t, name=name) for t in ("validation_states", "validations"))
    if not (results.has_states and points and found and found[0]["r"] is not None):
        return None
    issue, n_states = results.settings["validations"][name]["issue"], found[0]["n_states"]
    what = f"in favour of {results.target(issue)}" if issue else f"who are {results.camps['red']}"
    note = f"Each point is a state's share of users {what}. Lines and brackets are 95% intervals."
    if hidden := max(n_states - len(points), 0):
        note += f" Not drawn, for too few users: {counted(hidden, 'state')}."
    return Figure(
        f"Across {n_states} states, the study's correlation with {name} is "
        f"{estimate(found[0], 'r')}",
        note,
        partial(charts.against_reference, points),
        Table(
            ["State", "This study (95% interval)", "Outside figure"],
            [
                [p["state"], share_of(p["study_share"], p["n_users"]), percent(p["reference"])]
                for p in points
            ],
        ),
    )
