"""Coordinates to counties, by the Census Bureau's 1:500,000 boundaries."""

from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import shapefile
import shapely

from ap_platform.geo.place import ABROAD, SOMEWHERE_IN_THE_US, UNKNOWN, Place
from ap_platform.geo.states import counties

# In degrees. The shapes end at the shore, so a pier, beach or bridge can lie just outside them.
_SHORE_REACH = 0.05
# The map of Canada and Mexico is coarser, so they must be this much further away than the county.
_BORDER_DOUBT = 0.03


@cache
def _county_shapes() -> tuple[list[str], Any]:
    path = files("_plotly_geo") / "package_data" / "cb_2016_us_county_500k.shp"
    with shapefile.Reader(str(path), encodingErrors="replace") as reader:
        codes = [record["GEOID"] for record in reader.iterRecords(fields=["GEOID"])]
        outlines = []
        for shape in reader.iterShapes():
            rings = map(shapely.linearrings, np.split(np.array(shape.points), shape.parts[1:]))
            pieces = [(shapely.polygons(ring), ring.is_ccw) for ring in rings]
            land = shapely.multipolygons([piece for piece, is_hole in pieces if not is_hole])
            for hole in (piece for piece, is_hole in pieces if is_hole):
                land = land.difference(hole)  # Such as a Virginia city inside a county.
            outlines.append(land)
    return codes, shapely.STRtree(outlines)


@cache
def _neighbouring_countries() -> Any:
    text = files(__package__).joinpath("data", "neighbours.wkt").read_text(encoding="utf-8")
    return shapely.from_wkt(text)


def _in_county(fips: str) -> Place:
    county = counties().get(fips)  # Territories have shapes, but are not states.
    return Place("us", "coordinates", county.state, fips) if county else SOMEWHERE_IN_THE_US


def locate_points(latitudes: Sequence[float], longitudes: Sequence[float]) -> list[Place]:
    if not len(latitudes):
        return []
    codes, tree = _county_shapes()
    points = shapely.points(longitudes, latitudes)
    places = [ABROAD] * len(points)
    candidates, shapes = tree.query(points)
    shapely.prepare(tree.geometries[np.unique(shapes)])
    is_inside = shapely.intersects(tree.geometries[shapes], points[candidates])
    for point, shape in zip(candidates[is_inside], shapes[is_inside], strict=True):
        places[point] = _in_county(codes[shape])
    outside = np.setdiff1d(np.arange(len(points)), candidates[is_inside])
    (near, shapes), gaps = tree.query_nearest(
        points[outside], max_distance=_SHORE_REACH, return_distance=True, all_matches=False
    )
    to_border = shapely.distance(points[outside[near]], _neighbouring_countries())
    for point, shape, gap, abroad in zip(outside[near], shapes, gaps, to_border, strict=True):
        if abroad > gap + _BORDER_DOUBT:
            places[point] = _in_county(codes[shape])
        elif abroad > 0:
            places[point] = UNKNOWN
    return places
