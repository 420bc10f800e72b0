"""The adapters of common library kits, as each mate reads them after its fragment; and finding a run's own."""

from collections.abc import Sequence
from typing import NamedTuple

_LEAST_READS, _LEAST_AGREEMENT = 5, 0.7  # behind a base of an adapter
LEAST_ADAPTER = 8  # bases; fewer could be chance
_BASES_PER_DIFFERENCE = 10  # between an adapter and the kit that it is taken for


class Kit(NamedTuple):
    name: str
    first: str
    second: str


KITS = (
    Kit("Illumina TruSeq", "AGATCGGAAGAGCACACGTCTGAACTCCAGTCA", "AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGT"),
    Kit("Illumina Nextera", "CTGTCTCTTATACACATCTCCGAGCCCACGAGAC", "CTGTCTCTTATACACATCTGACGCTGCCGACGA"),
    Kit("Illumina small RNA", "TGGAATTCTCGGGTGCCAAGG", "GATCGTCGGACTGTAGAACTCTGAAC"),
    Kit("MGI", "AAGTCGGAGGCCAAGCGGTCTTAGGAAGACAA", "AAGTCGGATCGTAGCCATGTCGTTCTGTGAGCCAAGGAGTTG"),
)


def adapter_consensus(counts: Sequence[Sequence[int]]) -> str:
    """The adapter, from counts by [position][A, C, G, T] past the fragment's end, as far as the reads agree on it."""
    adapter = ""
    for position in counts:
        most = max(position)
        if most < max(_LEAST_READS, _LEAST_AGREEMENT * sum(position)):
            break
        adapter += "ACGT"[list(position).index(most)]
    return adapter if len(adapter) >= LEAST_ADAPTER else ""


def kit_name(first: str, second: str) -> str | None:
    """The known kit that has these adapters, in either order. One of them may be empty."""
    for kit in KITS:
        for known in ((kit.first, kit.second), (kit.second, kit.first)):
            seen = [pair for pair in zip((first, second), known, strict=True) if pair[0]]
            if seen and all(_resembles(*pair) for pair in seen):
                return kit.name
    return None


def _resembles(adapter: str, known: str) -> bool:
    matches = [base == other for base, other in zip(adapter, known, strict=False)]
    return len(matches) >= LEAST_ADAPTER and matches.count(False) <= len(matches) // _BASES_PER_DIFFERENCE
