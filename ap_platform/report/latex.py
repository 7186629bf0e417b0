"""The parameter table as LaTeX. It needs no package."""

from collections.abc import Iterator

from ap_platform.model.estimators.fit import PARAMETERS
from ap_platform.report.figures import source_line
from ap_platform.report.figures.fits import POPULATIONS, main_fits
from ap_platform.report.results import Results
from ap_platform.warehouse.aggregates import Row

_WORDS = {"\\": "backslash", "~": "asciitilde", "^": "asciicircum", "<": "less", ">": "greater"}
_ESCAPES = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {sign: f"\\text{word}{{}}" for sign, word in (_WORDS | {"|": "bar"}).items()}
    | {'"': "''"}
    | {chr(code): " " for code in (*range(32), 127)}
)
_CAPTION = (
    r"In-group love ($\alpha$), out-group hate ($\beta$) and inertia ($\delta$) per interval of "
    r"{days} days, with the degree exposure and 95\% intervals. $N$ counts transitions, and a dash "
    "is no estimate. Plain and corrected fits only describe; leanings and within rule out other "
    "explanations. {source}"
)


def escaped(text: str) -> str:
    return text.translate(_ESCAPES)


def _lines(fit: Row) -> Iterator[str]:
    name = fit["estimator"].capitalize() + ", known ties" * (fit["network"] == "observed")
    values = ["--" if fit[p] is None else f"${fit[p]:z.2f}$" for p in PARAMETERS]
    yield " & ".join([name, *values, f"{fit['n_transitions']:,}"]) + r" \\"
    ends = [(fit[f"{p}_low"], fit[f"{p}_high"]) for p in PARAMETERS]
    spans = ["" if low is None else f"$[{low:z.2f}, {high:z.2f}]$" for low, high in ends]
    if any(spans):
        yield " & ".join(["", *spans, ""]) + r" \\"


def _table(results: Results, issue: str) -> Iterator[str]:
    caption = _CAPTION.format(
        days=results.interval_days, source=escaped(source_line(results, issue))
    )
    yield from (r"\begin{table}", r"\centering\small", rf"\caption{{{caption}}}")
    yield from (r"\begin{tabular}{lcccr}", r"\hline")
    yield r"Estimator & $\alpha$ & $\beta$ & $\delta$ & $N$ \\"
    for population, name in POPULATIONS.items():
        yield rf"\hline \multicolumn{{5}}{{l}}{{\emph{{{name.capitalize()}}}}} \\"
        fits = main_fits(results, issue, population)
        yield from (line for fit in fits for line in _lines(fit))
        if not fits:
            yield rf"\multicolumn{{5}}{{l}}{{Fewer than {results.least} users}} \\"
    yield from (r"\hline", r"\end{tabular}", r"\end{table}", "")


def parameter_tables(results: Results) -> str:
    """One for each issue, of its national fits."""
    return "\n".join(line for issue in results.issues for line in _table(results, issue))
