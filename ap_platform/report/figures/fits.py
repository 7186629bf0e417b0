"""The estimators side by side, and how the paper's fit varies."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from operator import itemgetter

from ap_platform.model.dynamics.paper import TABLE_1
from ap_platform.model.estimators.fit import PARAMETERS
from ap_platform.report import charts
from ap_platform.report.figures.figure import Figure, Table
from ap_platform.report.results import Results
from ap_platform.report.sentences import MAIN_FIT, SYMBOLS
from ap_platform.report.wording import counted, day, estimate, number
from ap_platform.warehouse.aggregates import Row

POPULATIONS = {"all": "all users", "partisans": "partisans"}
# By estimator and network, from the one that rules out least.
STEPS = {
    ("plain", "complete"): "The paper's fit",
    ("corrected", "complete"): "The paper's, corrected for wrong stances",
    ("plain", "observed"): "The paper's, on known ties",
    ("leanings", "complete"): "Ruling out leanings and drift (leanings)",
    ("within", "observed"): "Also news and alike friends (within)",
}
_PLACEBO = "The paper's, if there were no influence"
_RULED_OUT = {
    "leanings": "lasting leanings and drift",
    "within": "lasting leanings, group-wide news and alike friends",
}
_LINES = "Lines are 95% intervals."


def _label(fit: Row) -> str:
    others = (fit[key] for key in ("network", "estimator") if fit[key] not in ("complete", "plain"))
    return ", ".join([POPULATIONS[fit["population"]], fit["exposure"], *others])


def labelled_fits(fits: list[Row]) -> list[Row]:
    return [
        fit | {"label": _label(fit), "kind": fit["estimator"]}
        for fit in fits
        if fit["status"] == "ok"
    ]


def main_fits(results: Results, issue: str, population: str = "all") -> list[Row]:
    """The national fits with the degree exposure, in the order of STEPS."""
    same = {"issue": issue, "population": population, "exposure": "degree", "state": None}
    return [
        fit | {"label": label, "kind": name}
        for (name, network), label in STEPS.items()
        if (fit := results.row("parameters", estimator=name, network=network, **same))
    ]


def _table(heading: str, fits: Sequence[Row]) -> Table:
    return Table(
        [heading, *(f"{symbol} (95%)" for symbol in SYMBOLS.values()), "Transitions", "Note"],
        [
            [
                fit["label"],
                *(estimate(fit, name) for name in PARAMETERS),
                f"{fit['n_transitions']:,}" if "n_transitions" in fit else "",
                (fit.get("note") or "") if fit.get("status", "ok") == "ok" else fit["status"],
            ]
            for fit in fits
        ],
    )


def every_fit(results: Results, issue: str) -> Table:
    """The national fits, and for a preset issue those that the paper published."""
    fits = results.rows("parameters", issue=issue, state=None)
    named = [fit | {"label": _label(fit)} for fit in fits]
    published = [
        asdict(case) | {"label": f"{POPULATIONS[population]}, as the paper published"}
        for (preset, population), case in TABLE_1.items()
        if preset == results.settings["issues"][issue]["preset"]
    ]
    return _table("Fit", [*sorted(named, key=itemgetter("label")), *published])


def _what_is_left(results: Results, issue: str, papers: Row) -> str:
    found = results.row("findings", issue=issue, question="in_group")
    has_alpha = papers["kind"] == "plain" and papers["alpha"] is not None
    if not (found and found["estimator"]):
        return "No estimator that rules out other explanations could measure in-group love"
    span = f"between {number(found['estimate_low'])} and {number(found['estimate_high'])}"
    strict = f"ith {_RULED_OUT[found['estimator']]} ruled out"
    if not has_alpha:
        return f"W{strict}, in-group love is {span}"
    return (
        f"The paper's fit puts in-group love at {number(papers['alpha'])}; w{strict}, it is {span}"
    )


def estimators(results: Results, issue: str) -> Figure | None:
    fits = main_fits(results, issue)
    if not any(fit["status"] == "ok" for fit in fits):
        return None
    title = _what_is_left(results, issue, fits[0])
    if placebo := results.row("placebo_fits", issue=issue, **MAIN_FIT):
        fits.insert(1, placebo | {"label": _PLACEBO, "kind": "placebo"})
    note = (
        "Grey fits follow the paper by Nettasinghe and others (2025). They only describe: whatever "
        "moves opinion lands in them. Green fits take other explanations away, and the last with "
        "an estimate decides. Their posts and contacts differ, so the scales are only roughly "
        "alike. Ticks mark zero. "
    )
    draw = partial(charts.estimates, fits)
    return Figure(title, note + _LINES, draw, _table("Estimator", fits), is_broad=True)


def _alphas(fits: Sequence[Row]) -> str:
    low, high = (number(end(fit["alpha"] for fit in fits)) for end in (min, max))
    return (
        f"the paper's in-group love {f'is {low}' if low == high else f'runs from {low} to {high}'}"
    )


def robustness(results: Results, issue: str) -> Figure | None:
    found = results.rows("robustness", issue=issue, population="all", status="ok")
    fits = [fit | {"label": fit["variant"], "kind": "plain"} for fit in found]
    if not fits:
        return None
    fits.sort(key=lambda fit: fit["variant"] != "as set")
    return Figure(
        f"Across {counted(len(fits), 'way')} of building the panel, {_alphas(fits)}",
        f"Parameters are per interval, so fits with other lengths need not agree. {_LINES}",
        partial(charts.estimates, fits),
        _table("Choice", fits),
        is_broad=True,
    )


def tracking(results: Results, issue: str) -> Figure | None:
    windows = results.rows("rolling_parameters", issue=issue, population="all", status="ok")
    if not windows:
        return None
    return Figure(
        f"Across {counted(len(windows), 'window')} of time, {_alphas(windows)}",
        f"The paper's fit to the {results.settings['tracking']['window']} intervals before each "
        "date. Bands are 95% intervals. Windows overlap, and a change can be noise.",
        partial(charts.rolling, windows),
        _table("Up to", [window | {"label": day(window["window_end"])} for window in windows]),
        is_broad=True,
    )
