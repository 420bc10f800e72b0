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
    vouches: bool = True  # for a fragment's length


KITS = (
    Kit("Illumina TruSeq", "AGATCGGAAGAGCACACGTCTGAACTCCAGTCA", "AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGT"),
    Kit("Illumina Nextera", "CTGTCTCTTATACACATCTCCGAGCCCACGAGAC", "CTGTCTCTTATACACATCTGACGCTGCCGACGA"),
    Kit("Illumina small RNA", "TGGAATTCTCGGGTGCCAAGG", "GATCGTCGGACTGTAGAACTCTGAAC"),
    Kit("MGI", "AAGTCGGAGGCCAAGCGGTCTTAGGAAGACAA", "AAGTCGGATCGTAGCCATGTCGTTCTGTGAGCCAAGGAGTTG"),
    # For ancient DNA. The second adapter is TruSeq's without five bases, so it would vouch for a TruSeq dimer as a
    # fragment of those. The first adapter vouches alone.
    Kit("single-stranded libraries", "AGATCGGAAGAGCACACGTCTGAACTCCAGTCA", "GGAAGAGCGTCGTGTAGGGAAAGAGTGT", False),
)


def adapters_by_mate(kits: Sequence[Kit], bases: int, most: int) -> list[list[str]]:
    """The starts of the adapters that each mate may read into: exactly `most`, repeated if there are fewer.

    A mate's own come first. The other mate's follow, since some published runs have their mates swapped.
    """
    first, second = [kit.first[:bases] for kit in kits], [kit.second[:bases] for kit in kits]
    lists = []
    for own, others in ((first, second), (second, first)):
        swapped = [other for other in others if not any(other[:-1] == adapter[:-1] for adapter in own)]
        lists.append((list(dict.fromkeys(own + swapped)) * most)[:most])
    return lists


def without_leading_ns(adapter: str | None) -> tuple[int, str]:
    """How many variable bases an adapter starts with, and its bases after those."""
    bases = (adapter or "").upper().replace("U", "T")
    return len(bases) - len(bases.lstrip("N")), bases.lstrip("N")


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
