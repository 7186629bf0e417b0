"""Commands that need no study: fit a panel, or solve the model."""

from pathlib import Path
from typing import Any

from ap_platform.cli.arguments import Arguments, add_command, number
from ap_platform.cli.output import as_json, print_csv, print_table


def estimate(arguments: Arguments) -> None:
    """Estimate alpha, beta and delta from a panel: user_id, interval, group, stance."""
    from ap_platform.model.cells import complete_graph_cells
    from ap_platform.model.estimation import PARAMETERS, fit_cells
    from ap_platform.panel_files import read_panel

    panel = read_panel(arguments.panel).panel
    cells = complete_graph_cells(panel, arguments.exposure, arguments.neighbours).two_parties()
    labels = {"issue": None, "population": "all", "exposure": arguments.exposure}
    labels |= {"network": "complete", "estimator": "plain", "state": None}
    fit = labels | fit_cells(cells).as_row()
    if arguments.format == "json":
        print(as_json(fit))
        return
    if fit["status"] == "ok":
        print_table(
            ["parameter", "estimate", "paper's se", "95% low", "95% high"],
            ([n, *(fit[n + part] for part in ("", "_se", "_low", "_high"))] for n in PARAMETERS),
        )
    for key in ("status", "note", "n_transitions", "n_intervals", "pseudo_r2"):
        if fit[key] is not None:
            print(f"{key}: {fit[key]}")


def simulate(arguments: Arguments) -> None:
    """Solve the model's ODE, and print the trajectory as CSV."""
    from ap_platform.model.dynamics import Model, trajectory

    model = Model.two_parties(
        arguments.alpha, arguments.beta, arguments.delta, arguments.red_share, arguments.exposure
    )
    path = trajectory(model, arguments.start, arguments.until)
    points = enumerate(path.shares.round(8).tolist())
    print_csv(["time", "blue", "red"], ([time, *shares] for time, shares in points))


def add_commands(commands: Any) -> None:
    fitting, solving = add_command(commands, estimate), add_command(commands, simulate)
    for parser in (fitting, solving):
        parser.add_argument(
            "--exposure",
            choices=["degree", "fraction"],
            default="degree",
            help="the paper's Definition 1 (default) or Definition 2",
        )
    fitting.add_argument("panel", metavar="PANEL", type=Path)
    fitting.add_argument(
        "--neighbours",
        choices=["both", "current"],
        default="both",
        help="who exerts influence: users with a stance in both intervals, or in the current one",
    )
    fitting.add_argument("--format", choices=["table", "json"], default="table")

    for name, about in (
        ("alpha", "in-group love"),
        ("beta", "out-group hate"),
        ("delta", "inertia"),
    ):
        solving.add_argument(f"--{name}", type=number(), required=True, help=about)
    solving.add_argument("--red-share", type=number(0, 1), required=True, metavar="R")
    solving.add_argument(
        "--start",
        type=number(0, 1),
        nargs=2,
        required=True,
        metavar=("BLUE", "RED"),
        help="each group's share with stance 1 at time 0",
    )
    solving.add_argument("--until", type=number(1, 100_000, int), default=100, metavar="T")
