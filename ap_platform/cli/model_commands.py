"""Commands that solve the model, given its parameters."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ap_platform.cli.arguments import Arguments, add_command, number
from ap_platform.cli.output import as_json, print_csv, print_table
from ap_platform.errors import UserError

if TYPE_CHECKING:
    from ap_platform.inputs.models import NamedModel
    from ap_platform.model.dynamics.ode import Scenario

_TWO_PARTY_FLAGS = ("alpha", "beta", "delta", "red_share", "start")
log = logging.getLogger(__name__)


def _scenario(arguments: Arguments) -> "Scenario":
    from ap_platform.model.dynamics.ode import Scenario

    given = {name: getattr(arguments, name) for name in _TWO_PARTY_FLAGS}
    if missing := [f"--{name.replace('_', '-')}" for name, value in given.items() if value is None]:
        raise UserError(f"Give {', '.join(missing)} too, or a --model file.")
    return Scenario(**given | {"start": tuple(arguments.start)}, exposure=arguments.exposure)


def _model(arguments: Arguments) -> "NamedModel":
    from ap_platform.inputs.models import NamedModel, read_model

    if not arguments.model:
        scenario = _scenario(arguments)
        return NamedModel(scenario.model, ["blue", "red"], list(scenario.start))
    if any(getattr(arguments, name) is not None for name in _TWO_PARTY_FLAGS):
        raise UserError("A --model file holds all the parameters, so give none as flags.")
    return read_model(arguments.model, arguments.exposure)


def _users_shares(arguments: Arguments, named: "NamedModel") -> Any:
    from ap_platform.model.dynamics.stochastic import group_shares, population, simulate_users
    from ap_platform.model.network import random_network

    group, stance = population(named.model, named.start, arguments.users, arguments.seed)
    if len(set(group.tolist())) < len(named.groups):
        raise UserError(f"With --users {arguments.users}, a group has no members.")
    network = arguments.degree and random_network(
        group, arguments.degree, arguments.homophily, arguments.seed
    )
    run = (arguments.until, network, arguments.update, arguments.seed)
    return group_shares(simulate_users(named.model, group, stance, *run), group)


def simulate(arguments: Arguments) -> None:
    """Print a trajectory as CSV: the model's ODE, or with --users, simulated individuals."""
    from ap_platform.model.dynamics.equilibria import tipping_points
    from ap_platform.model.dynamics.ode import trajectory

    if (arguments.degree and not arguments.users) or (arguments.homophily and not arguments.degree):
        raise UserError("--homophily needs --degree, and --degree needs --users.")
    named = _model(arguments)
    if arguments.users:
        shares = _users_shares(arguments, named)
    else:
        shares = trajectory(named.model, named.start, arguments.until).shares
    points = enumerate(shares.round(8).tolist())
    print_csv(["time", *named.groups], ([time, *each] for time, each in points))
    if not arguments.model and (warning := tipping_points(_scenario(arguments)).warning()):
        log.warning("This is %s.", warning)


def counterfactuals(arguments: Arguments) -> None:
    """Print trajectories as CSV, with beta swept from -alpha to alpha and with alpha = 0."""
    from ap_platform.model.dynamics.counterfactuals import counterfactuals as what_ifs

    rows = [
        [name, time, *shares]
        for name, scenario in what_ifs(_scenario(arguments)).items()
        for time, shares in enumerate(scenario.trajectory(arguments.until).shares.round(8).tolist())
    ]
    print_csv(["scenario", "time", "blue", "red"], rows)


def equilibria(arguments: Arguments) -> None:
    """List the fixed points, the one that the start leads to, and the nearest tipping points."""
    from dataclasses import asdict

    from ap_platform.model.dynamics.equilibria import fixed_points, tipping_points

    named = _model(arguments)
    points = fixed_points(named.model, named.start)
    tipping = {} if arguments.model else asdict(tipping_points(_scenario(arguments)))
    if arguments.format == "json":
        print(
            as_json({"groups": named.groups, "fixed_points": list(map(asdict, points))} | tipping)
        )
        return
    print_table(
        [*named.groups, "is_stable", "is_divided", "is_destination"],
        (
            [*(round(s, 4) for s in p.shares), p.is_stable, p.is_divided, p.is_destination]
            for p in points
        ),
    )
    for name, value in tipping.items():
        print(f"{name}: {round(value, 4) if isinstance(value, float) else value}")


def _add_model_flags(parser: Any, has_file: bool) -> None:
    meanings = {"alpha": "in-group love", "beta": "out-group hate", "delta": "inertia"}
    for name, about in meanings.items():
        parser.add_argument(f"--{name}", type=number(), required=not has_file, help=about)
    parser.add_argument("--red-share", type=number(0, 1), required=not has_file, metavar="R")
    parser.add_argument(
        "--start",
        type=number(0, 1),
        nargs=2,
        required=not has_file,
        metavar=("BLUE", "RED"),
        help="each group's share with stance 1 at time 0",
    )
    if has_file:
        parser.add_argument(
            "--model", type=Path, metavar="FILE", help="any number of groups, as TOML"
        )


def add_commands(commands: Any) -> None:
    parsers = [add_command(commands, each) for each in (simulate, counterfactuals, equilibria)]
    solving, sweeping, resting = parsers
    for parser in parsers:
        parser.add_argument(
            "--exposure",
            choices=["degree", "fraction"],
            default="degree",
            help="the paper's Definition 1 (default) or Definition 2",
        )
        _add_model_flags(parser, has_file=parser is not sweeping)
    for parser in (solving, sweeping):
        parser.add_argument("--until", type=number(1, 100_000, int), default=100, metavar="T")
    resting.add_argument("--format", choices=["table", "json"], default="table")

    solving.add_argument("--users", type=number(2, kind=int), metavar="N")
    solving.add_argument(
        "--degree", type=number(0.01), metavar="K", help="a random graph's mean degree"
    )
    solving.add_argument("--homophily", type=number(0, 1), default=0.0, metavar="H")
    solving.add_argument("--update", choices=["one", "all"], default="one")
    solving.add_argument("--seed", type=number(0, kind=int), default=0, metavar="S")
