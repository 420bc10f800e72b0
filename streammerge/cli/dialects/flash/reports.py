"""FLASH's histograms and its log, in the shape that scripts and MultiQC parse."""

import argparse
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from streammerge.cli.dialects.common import percent
from streammerge.errors import printable
from streammerge.report.statistics import Statistics
from streammerge.version import __version__

VERSION = "FLASH v1.2.11"

_LONGEST_BAR = 72
_TOLERATED_PERCENT = 10  # of merged pairs that overlap by more than the maximum


def histogram_names(prefix: str, outies: bool) -> list[str]:
    kinds = ("", ".innie", ".outie") if outies else ("",)
    return [f"{prefix}.{form}{kind}" for kind in kinds for form in ("hist", "histogram")]


def write_histograms(names: Sequence[str], lengths: Mapping[int, int], outies: Mapping[int, int]) -> None:
    from streammerge.files.sinks import write_whole

    innies = Counter(lengths) - Counter(outies)
    for numbers, bars, counts in zip(names[::2], names[1::2], (lengths, innies, outies), strict=False):
        write_whole(numbers, "".join(f"{length}\t{counts[length]}\n" for length in sorted(counts)).encode())
        write_whole(bars, _bars(counts).encode())


def _bars(counts: Mapping[int, int]) -> str:
    if not counts:
        return ""
    most, lengths = max(counts.values()), range(min(counts), max(counts) + 1)
    return "".join(f"{length}\t{'*' * (_LONGEST_BAR * counts.get(length, 0) // most)}\n" for length in lengths)


def warnings(statistics: Statistics, max_overlap: int, loses_lone_reads: bool) -> str:
    longer = sum(count for overlap, count in statistics.overlaps.items() if overlap > max_overlap)
    share, found = percent(longer, statistics.merged), []
    if share > _TOLERATED_PERCENT:
        found.append(
            f"{share:.2f}% of combined pairs overlap by more than {max_overlap} bp and were penalised: raise -M."
        )
    if statistics.discarded and loses_lone_reads:
        found.append(f"{statistics.discarded} reads have no mate and were left out: -To keeps them.")
    return "".join(f"[FLASH] WARNING: {warning}\n" for warning in found)


def log(
    parsed: argparse.Namespace,
    written: Sequence[str],
    parameters: Mapping[str, Any],
    statistics: Statistics,
    outies: int,
) -> str:
    settings = {
        "Min overlap": parameters["min_overlap"],
        "Max overlap": parameters["max_overlap"],
        "Max mismatch density": f"{parameters['max_mismatch_density']:f}",
        'Allow "outie" pairs': str(parameters["outies"]).lower(),
        "Cap mismatch quals": str(bool(parsed.cap_mismatch_quals)).lower(),
        "Combiner threads": statistics.workers,
    }
    sections = (
        [f"Starting {VERSION}", "Fast Length Adjustment of SHort reads", f"(run by streammerge {__version__})"],
        ["Input files:", *(f"    {printable(name)}" for name in parsed.inputs)],
        ["Output files:", *(f"    {printable(name)}" for name in written)],
        ["Parameters:", *(f"    {label + ':':<23}{value}" for label, value in settings.items())],
        ["Read combination statistics:", *_counts(statistics, outies if parameters["outies"] else None)],
        [f"{VERSION} complete!", f"{statistics.seconds:.3f} seconds elapsed"],
    )
    return "[FLASH]  \n".join("".join(f"[FLASH] {line}\n" for line in section) for section in sections)


def _counts(statistics: Statistics, outies: int | None) -> list[str]:
    merged, pairs = statistics.merged, statistics.merged + statistics.unmerged
    kinds = {} if outies is None else {"Innie": merged - outies, "Outie": outies}
    return [
        f"    Total pairs:      {pairs}",
        f"    Combined pairs:   {merged}",
        *(
            f"        {kind} pairs:   {count} ({percent(count, merged):.2f}% of combined)"
            for kind, count in kinds.items()
        ),
        f"    Uncombined pairs: {statistics.unmerged}",
        f"    Percent combined: {percent(merged, pairs):.2f}%",
    ]
