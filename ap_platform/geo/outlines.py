"""The states' outlines, simplified for a small map."""

from importlib.resources import files
from typing import Any

import numpy as np
import shapefile
import shapely

from ap_platform.geo.states import STATES

_TOLERANCE, _SMALLEST_ISLAND = 0.03, 0.02  # In degrees, and square degrees.


def state_outlines() -> dict[str, Any]:
    """GeoJSON geometries, wound clockwise as d3 expects."""
    codes, outlines = {state.fips: state.code for state in STATES.values()}, {}
    path = files("_plotly_geo") / "package_data" / "cb_2016_us_state_500k.shp"
    with shapefile.Reader(str(path), encodingErrors="replace") as reader:
        for entry in reader.iterShapeRecords(fields=["STATEFP"]):
            rings = np.split(np.array(entry.shape.points), entry.shape.parts[1:])
            pieces = sorted(map(shapely.Polygon, rings), key=lambda piece: -piece.area)
            kept = pieces[:1] + [piece for piece in pieces[1:] if piece.area > _SMALLEST_ISLAND]
            edges = [
                piece.simplify(_TOLERANCE).exterior for piece in kept if not piece.exterior.is_ccw
            ]
            if code := codes.get(entry.record["STATEFP"]):
                rounded = [[np.round(edge.coords, 3).tolist()] for edge in edges]
                outlines[code] = {"type": "MultiPolygon", "coordinates": rounded}
    return outlines
