"""Rebuild ap_platform/geo/data/neighbours.wkt from Natural Earth, as packed in world-atlas.

npm pack world-atlas@2.0.2, unpack it, then:
python scripts/build_map_data.py countries-10m.json
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import shapely

DATA = Path(__file__).parents[1] / "ap_platform" / "geo" / "data"


def country(topology: dict[str, Any], name: str) -> Any:
    scale, shift = topology["transform"]["scale"], topology["transform"]["translate"]

    def arc(number: int) -> np.ndarray:
        points = np.cumsum(topology["arcs"][max(number, ~number)], axis=0) * scale + shift
        return points if number >= 0 else points[::-1]

    shapes = topology["objects"]["countries"]["geometries"]
    [shape] = (each for each in shapes if each["properties"]["name"] == name)
    outlines = (np.concatenate([arc(number) for number in rings[0]]) for rings in shape["arcs"])
    return shapely.union_all([shapely.make_valid(shapely.Polygon(ring)) for ring in outlines])


def main() -> None:
    world = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
    near_the_us = country(world, "United States of America").simplify(0.05).buffer(0.4)
    abroad = shapely.union_all([country(world, name) for name in ("Canada", "Mexico")])
    strip = abroad.intersection(near_the_us).simplify(0.002)
    (DATA / "neighbours.wkt").write_text(shapely.to_wkt(strip, rounding_precision=3) + "\n")


if __name__ == "__main__":
    main()
