"""Writes a panel in the form in which the kernels search it."""

from collections.abc import Iterable, Sequence
from typing import Any

from streammerge.chemistry.panels import Panel
from streammerge.chemistry.primers import ALLOWED_BASES, Primer
from streammerge.layout.trimming_structures import LOCUS_ROOM, MAX_HEAD, PRIMER_SEED, PRIMER_SEEDS, PrimerTables

_LEAST_TAIL = 20  # bases, so that it is found in one place only


def write_panel(tables: PrimerTables, panel: Panel) -> None:
    for side, primers in enumerate(panel.sides):
        for number, primer in enumerate(primers):
            _write_primer(tables.primers[number][side], primer)
        if len(panel) > 1:
            _write_seeds(tables.panel[side], primers)
    numbers = {locus: number for number, locus in enumerate(panel.loci, 1)}
    tables.locus_of[: len(panel)] = [numbers[locus] for locus in panel.locus_names]
    for locus, number in numbers.items():
        tables.locus_names[number][:] = locus.encode().ljust(LOCUS_ROOM, b"\0")


def _write_primer(head_and_tail: Any, primer: Primer) -> None:
    length = len(primer.bases)
    cut = length if length <= MAX_HEAD else min(MAX_HEAD, length - _LEAST_TAIL)
    for written, bases in zip(head_and_tail, (primer.bases[:cut], primer.bases[cut:]), strict=True):
        written.allows[:] = [_bits(base in ALLOWED_BASES[code] for code in bases) for base in "ACGT"]
        written.checked = _bits(code != "N" for code in bases)
        written.length, written.most_errors = len(bases), primer.most_errors


def _write_seeds(by_position: Any, primers: Sequence[Primer]) -> None:
    """A primer that was not given has none."""
    seeds = [primer.bases.ljust(PRIMER_SEED * PRIMER_SEEDS, "N" if primer.bases else "-") for primer in primers]
    for position, by_base in enumerate(by_position):
        for base, words in zip("ACGTN", by_base, strict=True):
            marks = _bits(seed[position] == "N" or base in ALLOWED_BASES.get(seed[position], "") for seed in seeds)
            words[:] = [marks >> 64 * word & (1 << 64) - 1 for word in range(len(words))]


def _bits(flags: Iterable[bool]) -> int:
    return sum(flag << place for place, flag in enumerate(flags))
