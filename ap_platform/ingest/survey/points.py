"""Coordinates that stand for a place are not where their author was."""

from collections import Counter
from itertools import islice

from ap_platform.ingest.cells import fields_of
from ap_platform.ingest.points import POINT_FIELDS, SharedPoints, author_as_written, point_of
from ap_platform.ingest.survey.plan import Plan
from ap_platform.ingest.survey.sample import Sample, grouped, share

_AXES = ("latitude", "longitude")


def confirm_points(plan: Plan, sample: Sample) -> None:
    layout = plan.layout
    is_given = all(plan.options.columns.get(axis) for axis in _AXES)
    if layout.collector.has_gps or is_given or not layout.has(*POINT_FIELDS):
        return
    if layout.has("latitude") and _follow_places(plan, sample):
        names = " and ".join(f"`{name}`" for name in plan.names(*_AXES))
        plan.decide("latitude", [], f"{names} hold the centres of places, not GPS, and are unused")
        plan.decide("longitude", [])
    is_from_the_api = plan.layout.has("longitude_latitude") and not plan.layout.has(*_AXES)
    if is_from_the_api or not plan.layout.has(*POINT_FIELDS):
        return
    plan.shared_points = shared = SharedPoints()
    counts: Counter[tuple[float, float]] = Counter()
    for number, row in enumerate(sample.rows(), 1):
        fields = fields_of(row.cells, plan.layout_of(row.columns))
        if point := point_of(fields, layout, set()):
            shared.includes(point, author_as_written(fields))
            counts[point] += 1
        # GPS is rare. A column that is mostly filled is worth reading to its end first.
        if (number == len(sample) and counts.total() < 0.2 * number) or shared.is_full:
            break
    if sum(n for point, n in counts.items() if point in shared) > counts.total() / 2:
        fields_used = [field for field in POINT_FIELDS if plan.names(field)]
        cause = f"many users share the points in `{plan.names(*fields_used)[0]}`"
        for field in fields_used:
            reason = f"{cause}, so they are not GPS, and are unused" * (field == fields_used[0])
            plan.decide(field, [], reason)


def _follow_places(plan: Plan, sample: Sample) -> bool:
    """Whether latitude and longitude were filled in from the place tags."""
    layout = plan.layout
    rows = [
        fields_of(row.cells, plan.layout_of(row.columns))
        for row in islice(sample.rows(), len(sample))
    ]
    placed = [row for row in rows if "place_name" in row or "place_box" in row]
    points = [point_of({a: row[a] for a in _AXES if a in row}, layout, set()) for row in placed]
    # Beside the API's own points, these two can only add centres.
    if layout.collector.name == "rtweet" and layout.has("longitude_latitude", "latitude_longitude"):
        return True
    if layout.has("place_box") or share(points) < 0.95:
        return False
    places = [str(row["place_name"]) for row in placed]
    is_wide = (
        row.get("place_type") in ("admin", "country") or place.endswith(", USA")
        for row, place in zip(placed, places, strict=True)
    )
    return any(is_wide) and share(len(at) == 1 for at in grouped(places, points).values()) >= 0.9
