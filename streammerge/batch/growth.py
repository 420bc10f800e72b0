"""How a followed sample's counts have grown."""

from collections.abc import Sequence
from typing import NamedTuple

_MOST_POINTS = 32
_RECENT = 60  # seconds, over which the present rate is taken


class Point(NamedTuple):
    time: float  # by the clock
    pairs: int
    merged: int


def with_point(points: Sequence[Point], new: Point) -> list[Point]:
    """Add a point. Past the limit, drop the one that leaves the smallest gap for its age, so recent ones stay dense."""
    kept = [*points, new]
    if len(kept) > _MOST_POINTS:

        def loss(place: int) -> float:
            return (kept[place + 1].time - kept[place - 1].time) / (abs(new.time - kept[place].time) + _RECENT) ** 0.5

        del kept[min(range(1, len(kept) - 1), key=loss)]
    return kept


def rates_of(points: Sequence[Point], now: float) -> tuple[float, float]:
    """The pairs and the merged reads that have come each second of late.

    The first point is where merging caught up with the files, so that reads which were there already do not count.
    """
    earlier = [point for point in points if point.time <= now - _RECENT][-1:] or points[:1]
    if not earlier or now <= earlier[0].time:
        return 0.0, 0.0
    seconds = now - earlier[0].time
    return (points[-1].pairs - earlier[0].pairs) / seconds, (points[-1].merged - earlier[0].merged) / seconds


def describe_duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 90 * 60 else f"{seconds / 3600:,.1f} h"
