"""BBMerge's summary, insert histogram and adapter file, in the shape that scripts and MultiQC parse."""

import itertools
import math
import re
from collections.abc import Mapping
from decimal import ROUND_HALF_UP, Decimal

from streammerge.chemistry.adapters import adapter_consensus
from streammerge.cli.dialects.common import percent
from streammerge.layout.counts import SurveyCounts
from streammerge.report.statistics import Statistics
from streammerge.version import __version__

_PERCENTILES = (90, 75, 50, 25, 10)
# What a machine reads once the adapter has ended: A, and on two-colour machines then G.
_POLY_A_TAIL = re.compile(r"A{3,}G*$")


def summary(statistics: Statistics, has_max_length: bool) -> str:
    reasons, lengths = statistics.reasons, statistics.lengths
    rejected = {
        "No Solution": reasons["weak_overlap"] + reasons["adapter_mismatch"] + reasons["unseen_kmers"],
        "Too Short": reasons["short_overlap"],
        **({"Too Long": reasons["length_out_of_range"]} if has_max_length else {}),
    }
    tried = statistics.unmerged - reasons.get("not_tried", 0)  # those that minlength, maq or mee stopped are on no line
    counts = {"Joined": statistics.merged, "Ambiguous": tried - sum(rejected.values()), **rejected}
    shares = {label: _share(count, statistics.pairs) for label, count in counts.items()}
    mean, deviation = _mean_and_deviation(lengths)
    sections: tuple[Mapping[str, object], ...] = (
        {"Pairs": statistics.pairs, **shares},
        {"Avg Insert": _decimal(mean, 1), "Standard Deviation": _decimal(deviation, 1), "Mode": _mode(lengths)},
        {
            "Insert range": f"{min(lengths, default=0)} - {max(lengths, default=0)}",
            **{f"{share}th percentile": _percentile(lengths, share) for share in _PERCENTILES},
        },
    )
    heading = (
        f"streammerge {__version__}, standing in for BBMerge 39.01\nTotal time: {statistics.seconds:.3f} seconds.\n"
    )
    texts = ("".join(f"{label + ':':<21}\t{value}\n" for label, value in rows.items()) for rows in sections)
    return "\n".join((heading, *texts))


def _decimal(number: float, places: int) -> str:
    """Halves round up, as in Java."""
    return str(Decimal(repr(number)).quantize(Decimal(10) ** -places, ROUND_HALF_UP))


def _share(count: int, pairs: int) -> str:
    return f"{count}{' ' * (7 if count < 10_000 else 3)}\t{_decimal(percent(count, pairs), 3)}%"


def insert_histogram(statistics: Statistics, with_statistics: bool, without_zeros: bool) -> bytes:
    lengths = statistics.lengths
    mean, deviation = _mean_and_deviation(lengths)
    heading = {
        "#Mean": _decimal(mean, 3),
        "#Median": _percentile(lengths, 50),
        "#Mode": _mode(lengths),
        "#STDev": _decimal(deviation, 3),
        "#PercentOfPairs": _decimal(percent(statistics.merged, statistics.pairs), 3),
    }
    listed = sorted(lengths) if without_zeros else range(max(lengths, default=0) + 1)
    counts = [(length, lengths.get(length, 0)) for length in listed]
    rows = [*(heading.items() if with_statistics else ()), ("#InsertSize", "Count"), *counts]
    return "".join(f"{label}\t{value}\n" for label, value in rows).encode()


def adapters(survey: SurveyCounts, trim_poly_a: bool) -> bytes:
    found = (adapter_consensus(counts) for counts in survey.overhang_bases)
    trimmed = (_POLY_A_TAIL.sub("", adapter) if trim_poly_a else adapter for adapter in found)
    return "".join(f">Read{mate}_adapter\n{adapter or 'N'}\n" for mate, adapter in enumerate(trimmed, 1)).encode()


def _mean_and_deviation(lengths: Mapping[int, int]) -> tuple[float, float]:
    total = sum(lengths.values()) or 1
    mean = sum(length * count for length, count in lengths.items()) / total
    return mean, math.sqrt(sum((length - mean) ** 2 * count for length, count in lengths.items()) / total)


def _percentile(lengths: Mapping[int, int], share: int) -> int:
    ordered, wanted = sorted(lengths), sum(lengths.values()) * share // 100
    running = itertools.accumulate(lengths[length] for length in ordered)
    return next((length for length, count in zip(ordered, running, strict=True) if count >= wanted), 0)


def _mode(lengths: Mapping[int, int]) -> int:
    """Of equally common lengths, the nearest to the median."""
    median = _percentile(lengths, 50)
    return max(sorted(lengths), key=lambda length: (lengths[length], -abs(length - median)), default=0)
