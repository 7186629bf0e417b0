"""Resolve distinct pieces of evidence, with either backend."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ap_platform.geo.place import UNKNOWN, Place

# Kinds of evidence, the most trusted first.
TRUST = {
    "builtin": ("coordinates", "place", "profile", "bio"),
    "carmen": ("place", "coordinates", "profile"),
}


class Evidence(NamedTuple):
    """For coordinates, `value` is "latitude,longitude"."""

    kind: str
    value: str
    place_type: str | None = None
    place_country: str | None = None

    def point(self) -> list[float]:
        return [float(number) for number in self.value.split(",")]


def resolve(pieces: Sequence[Evidence], backend: str = "builtin") -> list[Place]:
    if backend == "carmen":
        return [_with_carmen(piece) for piece in pieces]
    from ap_platform.geo import profiles, shapes

    points = [piece.point() for piece in pieces if piece.kind == "coordinates"]
    located = iter(shapes.locate_points([p[0] for p in points], [p[1] for p in points]))
    readers: dict[str, Any] = {
        "coordinates": lambda _: next(located),
        "place": lambda piece: profiles.locate_place_tag(*piece[1:]),
        "profile": lambda piece: profiles.locate_profile(piece.value),
        "bio": lambda piece: profiles.locate_bio(piece.value),
    }
    return [readers[piece.kind](piece) for piece in pieces]


def _with_carmen(piece: Evidence) -> Place:
    from ap_platform.geo.carmen_backend import locate_tweet, place_tag

    if piece.kind == "coordinates":
        return locate_tweet({"coordinates": {"coordinates": piece.point()[::-1]}})
    if piece.kind == "place":
        return locate_tweet({"place": place_tag(*piece[1:])})
    return locate_tweet({"user": {"location": piece.value}}) if piece.kind == "profile" else UNKNOWN
