"""Redraw the paper's model figures from its Table 1: python examples/figures/rebuild.py [FOLDER]

The paper's text gives no parameters for its comparison of the two definitions, so that figure uses
Table 1 too. The five-group matrices are our own.
"""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ap_platform.api import Trajectory, counterfactuals, trajectory
from ap_platform.inputs.models import read_model
from ap_platform.model.dynamics.paper import TABLE_1
from ap_platform.report import charts

HERE = Path(__file__).parent


def draw(
    file: Path,
    paths: Mapping[str, Trajectory],
    columns: int,
    groups: Sequence[str] = ("blue", "red"),
) -> None:
    key = "ideology_group" if len(groups) == 2 else "party"
    points = [
        {"scenario": name, "time": time, key: groups[group], "share": share}
        for name, path in paths.items()
        for (time, group), share in np.ndenumerate(path.shares)
    ]
    file.write_text(charts.as_svg(charts.paths(points, columns, key)), encoding="utf-8")
    print(file)


def main(out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    cases = {", ".join(key): case for key, case in TABLE_1.items()}
    draw(out / "trajectories.svg", {name: case.trajectory() for name, case in cases.items()}, 2)
    for (issue, population), case in TABLE_1.items():
        sweep = {name: each.trajectory() for name, each in counterfactuals(case).items()}
        draw(out / f"sweep-{issue}-{population}.svg", sweep, 3)
    for title, start in (("shared", None), ("divided", (0.8, 0.4))):
        definitions = {
            f"{name}: Definition {number}": replace(
                case, exposure=exposure, start=start or case.start
            ).trajectory()
            for name, case in cases.items()
            for number, exposure in ((1, "degree"), (2, "fraction"))
        }
        draw(out / f"definitions-{title}-start.svg", definitions, 2)
    models = {
        file.stem: read_model(file) for file in sorted(HERE.parent.glob("five-groups/*.toml"))
    }
    five = {name: trajectory(each.model, each.start) for name, each in models.items()}
    draw(out / "five-groups.svg", five, 2, models["horseshoe"].groups)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else HERE)
