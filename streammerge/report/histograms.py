"""Counts by value, as dictionaries or lists."""

import bisect
import itertools
from collections.abc import Iterable, Mapping
from typing import TypeVar

Key = TypeVar("Key")


def add_counts(first: Mapping[Key, int], second: Mapping[Key, int]) -> dict[Key, int]:
    return {key: first.get(key, 0) + second.get(key, 0) for key in {**first, **second}}


def quantile(counts: Mapping[int, int], share: float) -> int | None:
    """The least value that this share of a histogram does not exceed."""
    values = sorted(counts)
    up_to = list(itertools.accumulate(map(counts.__getitem__, values)))
    return values[bisect.bisect_left(up_to, up_to[-1] * share)] if values else None


def binned(counts: Mapping[int, int], lowest: int, width: int, bins: int) -> list[int]:
    """Values outside the bins are left out."""
    sums = [0] * bins
    for value, count in counts.items():
        if 0 <= value - lowest < width * bins:
            sums[(value - lowest) // width] += count
    return sums


def without_empty_end(counts: list[int]) -> list[int]:
    while counts and not counts[-1]:
        counts.pop()
    return counts


def histogram(counts: Iterable[int]) -> dict[int, int]:
    return {value: count for value, count in enumerate(counts) if count}
