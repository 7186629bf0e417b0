"""A row's coordinates, and the signs that they are a place's and not a person's."""

import re
from statistics import fmean
from typing import Any
from unicodedata import normalize

from ap_platform.ingest.cells import Fields
from ap_platform.ingest.columns import Layout

Point = tuple[float, float]  # Latitude and longitude.
POINT_FIELDS = ("latitude", "longitude", "longitude_latitude", "latitude_longitude", "coordinates")
_DECIMAL = re.compile(r"-?\d+(?:\.\d+)?(?:[eE]-?\d+)?")
_CROWD, _POINTS_REMEMBERED = 3, 200_000
_NEAR_DEGREES = 0.0001


class SharedPoints:
    """The points at which three users or more have been seen."""

    def __init__(self) -> None:
        self._users: dict[Point, set[str]] = {}

    def __contains__(self, point: Point) -> bool:
        return len(self._users.get(point, ())) >= _CROWD

    @property
    def is_full(self) -> bool:
        return len(self._users) >= _POINTS_REMEMBERED

    def includes(self, point: Point, user: str) -> bool:
        """Whether the point is shared, now that this user has been seen there."""
        if point not in self and (point in self._users or not self.is_full):
            self._users.setdefault(point, set()).add(user)
        return point in self


def _numbers(value: Any) -> list[float]:
    return [] if value is None else list(map(float, _DECIMAL.findall(str(value))))


def _pair(value: Any) -> Point | None:
    numbers = _numbers(value)
    return (numbers[0], numbers[1]) if len(numbers) == 2 else None


def is_centre(point: Point, box: Any) -> bool:
    """`box` lists corners in any order. A box of no size is a venue, and its centre is exact."""
    numbers = _numbers(box)
    half = len(numbers) // 2
    if half < 2 or len(set(numbers)) < 3:
        return False
    for axes in ((numbers[::2], numbers[1::2]), (numbers[:half], numbers[half:])):
        centre = sorted(fmean((min(axis), max(axis))) for axis in axes)
        if all(abs(a - b) < _NEAR_DEGREES for a, b in zip(centre, sorted(point), strict=True)):
            return True
    return False


def point_of(fields: Fields, layout: Layout, warnings: set[str]) -> Point | None:
    point = _written_point(fields, layout, warnings)
    if point and not (abs(point[0]) <= 90 and abs(point[1]) <= 180):
        warnings.add("some coordinates are not a point on Earth, and were left out")
        return None
    return point if point and any(point) else None  # Collectors write 0, 0 for "none".


def _written_point(fields: Fields, layout: Layout, warnings: set[str]) -> Point | None:
    if "latitude" in fields and "longitude" in fields:
        written = (normalize("NFKC", str(fields[axis])) for axis in POINT_FIELDS[:2])
        north, east = (text.replace(",", ".").replace("−", "-") for text in written)
        try:
            return float(north), float(east)
        except ValueError:
            return float("nan"), float("nan")
    if pair := _pair(fields.get("longitude_latitude")):
        return pair[1], pair[0]
    if pair := _pair(fields.get("latitude_longitude")):
        return pair
    if not (pair := _pair(fields.get("coordinates"))):
        return None
    if layout.collector.name or abs(pair[0]) > 90:
        return pair[1], pair[0]
    if abs(pair[1]) > 90:
        return pair
    warnings.add(
        "some `coordinates` could be in either order, and were left out; "
        "give latitude and longitude a column each"
    )
    return None


def author_as_written(fields: Fields) -> str:
    return str(fields.get("user_id") or fields.get("screen_name") or fields.get("user"))
