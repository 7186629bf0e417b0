"""The command that fits a panel of the user's own, with no study."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ap_platform.cli.arguments import Arguments, add_command, number
from ap_platform.cli.output import as_json, print_rows, print_table
from ap_platform.errors import UserError

if TYPE_CHECKING:
    from ap_platform.inputs.panels import PanelOptions
    from ap_platform.model.estimators.fit import Fit, Sample

_ONLY_DESCRIBES = (
    "The paper's fit cannot rule out lasting leanings, drift, news or alike friends, which all "
    "look like influence. To test for it, use --estimator within or leanings."
)
_FACTS = ("status", "note", "estimator", "n_transitions", "n_isolated", "n_intervals", "pseudo_r2")
_VALUE_FLAGS = {
    "blue": "the values of group that are blue; with --red, the others are left out",
    "red": "the values of group that are red",
    "favor": "the answers that are stance 1; with --against, the others are left out",
    "against": "the answers that are stance 0",
    "missing": "codes that stand for no stance or no group, such as 8 9",
    "waves": "the waves to use, in order, each one interval after the last",
}
log = logging.getLogger(__name__)


def estimate(arguments: Arguments) -> None:
    """Estimate alpha, beta and delta from a panel: users' groups, and their stances in waves."""
    from ap_platform.inputs.panels import read_network, read_panel
    from ap_platform.model.cells import GIVEN
    from ap_platform.model.estimators import registry
    from ap_platform.model.estimators.fit import Sample

    _refuse_mixed_flags(arguments)
    name, covariates = arguments.estimator, arguments.covariate
    rules_out = registry.named(name).rules_out
    given = GIVEN if arguments.exposure == "given" else ()
    named = read_panel(arguments.panel, _panel_options(arguments, [*given, *covariates]))
    network = arguments.edges and read_network(arguments.edges, named, arguments.directed)
    choices = {"exposure": arguments.exposure, "neighbours": arguments.neighbours}
    if arguments.groups:
        entries = list(
            registry.estimate_groups(named.panel, network, **choices).as_rows(named.groups)
        )
        log.info(_ONLY_DESCRIBES)
        print_rows(list(entries[0]), (list(row.values()) for row in entries), arguments.format)
        return
    errors = arguments.label_error
    fit = registry.estimate(
        named.panel, network, label_error=errors, estimator=name, covariates=covariates, **choices
    )
    if not rules_out:
        log.info(_ONLY_DESCRIBES)
    row = {
        "issue": None,
        "population": "all",
        "exposure": arguments.exposure,
        "network": "observed" if network or given else "complete",
        "estimator": "corrected" if name == "plain" and errors is not None else name,
        "state": None,
    } | fit.as_row()
    if arguments.format == "json":
        print(as_json(row))
        return
    _print_fit(row)
    if rules_out:
        _print_findings(name, fit, covariates)
    elif fit.status == "ok" and errors is None:
        _print_placebo(row, Sample(named.panel, network, **choices))


def _panel_options(arguments: Arguments, measured: list[str]) -> "PanelOptions":
    from ap_platform.inputs.panels import PanelOptions

    columns: dict[str, list[str]] = {}
    for pair in arguments.column:
        field, _, column = pair.partition("=")
        if not column:
            raise UserError(f"--column {pair}: write FIELD=COLUMN, such as stance=abany.")
        columns.setdefault(field, []).append(column)
    flags = (*_VALUE_FLAGS, "switchers", "cut", "gaps")
    given = {flag: getattr(arguments, flag) for flag in flags}
    return PanelOptions(columns, measured, arguments.groups, **given)


def _refuse_mixed_flags(arguments: Arguments) -> None:
    if arguments.groups and (arguments.blue or arguments.red):
        raise UserError("--blue and --red choose two groups, where --groups fits them all.")
    if arguments.cut is not None and (arguments.favor or arguments.against):
        raise UserError("Give either --cut, or --favor and --against.")
    if arguments.waves and arguments.gaps:
        raise UserError("Each of the --waves is one interval after the last, so give no --gaps.")
    if arguments.directed and not arguments.edges:
        raise UserError("--directed needs --edges.")
    if arguments.groups and arguments.label_error is not None:
        raise UserError("Label error can be corrected for two parties only, not with --groups.")
    is_extended = (
        arguments.estimator != "plain" or arguments.covariate or arguments.exposure == "given"
    )
    if arguments.groups and is_extended:
        raise UserError(
            "--estimator, --covariate and given exposures are for two parties, not --groups."
        )


def _print_fit(row: dict[str, Any]) -> None:
    from ap_platform.model.estimators.fit import PARAMETERS

    if row["status"] == "ok":
        error = "paper's se" if row["estimator"] in ("plain", "corrected") else "se"
        print_table(
            ["parameter", "estimate", error, "95% low", "95% high"],
            ([n, *(row[n + part] for part in ("", "_se", "_low", "_high"))] for n in PARAMETERS),
        )
    for key in _FACTS:
        if row[key] is not None:
            print(f"{key}: {row[key]:.4f}" if key == "pseudo_r2" else f"{key}: {row[key]}")


def _print_findings(estimator: str, fit: "Fit", covariates: list[str]) -> None:
    from ap_platform.report.findings import finding_rows, statements

    sentences, qualifications = statements(list(finding_rows({estimator: fit}, False, covariates)))
    print("\n".join(sentences + qualifications * (fit.status == "ok")))


def _print_placebo(row: dict[str, Any], sample: "Sample") -> None:
    from ap_platform.model.estimators.influence import SIGNIFICANCE
    from ap_platform.model.estimators.placebo import placebo
    from ap_platform.report.sentences import beside_placebo

    if (row["influence_p"] or 0) >= SIGNIFICANCE:
        print("Even stable group differences would explain these data as well.")
    if (values := placebo(sample)) is not None:
        print(beside_placebo(row, {"alpha": values[0], "beta": values[1]}))


def add_commands(commands: Any) -> None:
    parser = add_command(commands, estimate)
    parser.add_argument("panel", metavar="PANEL", type=Path)
    parser.add_argument(
        "--estimator",
        default="plain",
        metavar="NAME",
        help="plain (the paper's, which only describes), within (needs --edges or given "
        "exposures) or leanings",
    )
    parser.add_argument(
        "--exposure",
        choices=["degree", "fraction", "given"],
        default="degree",
        help="the paper's Definition 1 (default) or Definition 2, or the panel's x_in and x_out",
    )
    parser.add_argument(
        "--covariate",
        action="append",
        default=[],
        metavar="NAME",
        help="a column that bears on the user's next stance; can be repeated",
    )
    parser.add_argument("--format", choices=["table", "json"], default="table")
    parser.add_argument("--edges", type=Path, metavar="FILE", help="source,target[,interval]")
    parser.add_argument(
        "--directed", action="store_true", help="only the target influences the source"
    )
    parser.add_argument(
        "--label-error",
        type=number(0, 0.499),
        metavar="E",
        help="correct for this share of wrong stances",
    )
    parser.add_argument("--groups", action="store_true", help="any number of named groups")
    parser.add_argument(
        "--neighbours",
        choices=["both", "current"],
        default="both",
        help="who exerts influence: users with a stance in both intervals, or in the current one",
    )
    _add_file_flags(parser.add_argument_group("reading the panel"))


def _add_file_flags(flags: Any) -> None:
    flags.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="FIELD=COLUMN",
        help="the column of user_id, interval, group or stance; can be repeated",
    )
    for name, about in _VALUE_FLAGS.items():
        flags.add_argument(
            f"--{name}", action="extend", nargs="+", default=[], metavar="VALUE", help=about
        )
    flags.add_argument(
        "--cut",
        type=number(),
        metavar="N",
        help="answers above N are stance 1, those below are 0, and N itself is left out",
    )
    flags.add_argument(
        "--switchers",
        choices=["first", "drop"],
        help="users who change group keep their first, or are left out",
    )
    flags.add_argument(
        "--gaps",
        choices=["skip", "join"],
        help="waves that are not the usual distance apart form no transition, or count as one",
    )
