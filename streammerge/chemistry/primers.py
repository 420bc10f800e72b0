"""PCR primers, as a user gives them: two sequences, or two FASTA files that pair a panel by their order."""

import functools
import os
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from streammerge.errors import InputError, UsageError, printable
from streammerge.files import paths
from streammerge.files.text_files import read_text
from streammerge.layout.trimming_structures import (
    MAX_PRIMER,
    MAX_PRIMER_PAIRS,
    PRIMER_SEED,
    PRIMER_SEEDS,
    PrimerTables,
)
from streammerge.messages import MAIN_NAMES, Message
from streammerge.options import Path

ALLOWED_BASES = {
    "A": "A",
    "C": "C",
    "G": "G",
    "T": "T",
    "R": "AG",
    "Y": "CT",
    "S": "CG",
    "W": "AT",
    "K": "GT",
    "M": "AC",
    "B": "CGT",
    "D": "AGT",
    "H": "ACT",
    "V": "ACG",
    "N": "ACGT",
}
_LEAST_BASES = 10  # that are not N
_BASES_PER_ERROR = 7
_ALIASES = str.maketrans("UI", "TN")  # inosine pairs with any base
_COMPLEMENTS = str.maketrans("ACGTRYKMBDHV", "TGCAYRMKVHDB")
# Suppliers' notation: 5'-ACG TAC-3', and * for a phosphorothioate bond.
_NOTATION = re.compile(r"^\s*5['\u2019\u2032]\s*-?|-?\s*3['\u2019\u2032]\s*$|[\s*]")
# A read starts right after the Nextera or TruSeq tail that a primer was ordered with.
_SEQUENCING_TAIL = re.compile("^.*(AGATGTGTATAAGAGACAG|GCTCTTCCGATCT)")


class Primer(NamedTuple):
    name: str
    bases: str

    @property
    def most_errors(self) -> int:
        return (len(self.bases) - self.bases.count("N")) // _BASES_PER_ERROR


Panel = Sequence[tuple[Primer, Primer]]


def reverse_complement(bases: str) -> str:
    return bases.translate(_COMPLEMENTS)[::-1]


def read_panel(primer1: Path, primer2: Path) -> Panel:
    return _read_panel(*((os.fspath(given), _time_of_change(given)) for given in (primer1, primer2)))


def _time_of_change(given: Path) -> int | None:
    """None for a sequence. A pipe's time moves as it is read."""
    status = paths.status_of(given)
    return status and (status.st_mtime_ns if paths.is_regular(given) else 0)


@functools.lru_cache(maxsize=1)  # the samples of a batch share one, which may have come through a pipe
def _read_panel(*given: tuple[str, int | None]) -> Panel:
    first, second = (
        _read_primers(MAIN_NAMES.spell(f"primer{number}"), text) for number, (text, _) in enumerate(given, 1)
    )
    if len(first) != len(second):
        refusal = (
            "{primer1} has {first} primers and {primer2} has {second}: they pair by their order, "
            "so give as many of each, and repeat one that has several partners"
        )
        raise UsageError(Message("uneven_panel", refusal, first=len(first), second=len(second)))
    return list(zip(first, second, strict=True))


def _read_primers(flag: str, given: str) -> list[Primer]:
    is_file = os.path.exists(given) and not os.path.isdir(given)
    if not is_file and not re.search(r"/|\.\w", given):
        try:
            bases = _checked(given)
        except ValueError as problem:
            raise UsageError(f"{flag} '{printable(given, 70)}' {problem}") from None
        return [Primer(bases, bases)]
    name, primers = paths.name_of(given), []
    for number, (header, sequence) in enumerate(_records_of(read_text(given, "primer file"), name), 1):
        try:
            primers.append(Primer(printable(header, 100) or str(number), _checked(sequence)))
        except ValueError as problem:
            raise InputError(f"{name}: primer {number} ('{printable(header, 50)}') {problem}") from None
    if not 0 < len(primers) <= MAX_PRIMER_PAIRS:
        raise InputError(f"{name} has {len(primers)} primers: give {flag} a FASTA file of 1 to {MAX_PRIMER_PAIRS}")
    return primers


def _records_of(text: str, name: str) -> Iterator[tuple[str, str]]:
    before, *records = re.split(r"(?m)^[ \t]*>", "\n".join(text.splitlines()))
    if before.strip():
        raise InputError(f"{name} is not FASTA: give each primer a line that starts with '>', and then its bases")
    for record in records:
        header, _, sequence = record.partition("\n")
        yield "".join(header.split()[:1]), sequence


def _checked(given: str) -> str:
    """The bases that a read starts with. A ValueError completes a sentence about the primer."""
    bases = _NOTATION.sub("", given).upper().translate(_ALIASES)
    if not bases:
        raise ValueError("is empty: give the primer's bases, 5' to 3'")
    for symbol in bases:
        if symbol not in ALLOWED_BASES:
            raise ValueError(f"has '{printable(symbol)}', which is no IUPAC code: give only its bases, 5' to 3'")
    bases = _SEQUENCING_TAIL.sub("", bases)
    if len(bases) - bases.count("N") < _LEAST_BASES:
        raise ValueError(f"is too short to be found: a primer needs {_LEAST_BASES} bases besides Ns and adapter")
    if len(bases) > MAX_PRIMER:
        refusal = "has over {most} bases: leave out its adapter, and cut any barcode with {clip}"
        raise ValueError(Message("long_primer", refusal, most=MAX_PRIMER))
    return bases


def write_panel(tables: PrimerTables, panel: Panel) -> None:
    for number, primers in enumerate(panel):
        for side, primer in enumerate(primers):
            written = tables.primers[number][side]
            written.allows[:] = [_bits(base in ALLOWED_BASES[code] for code in primer.bases) for base in "ACGT"]
            written.checked = _bits(code != "N" for code in primer.bases)
            written.length, written.most_errors = len(primer.bases), primer.most_errors
    if len(panel) > 1:
        for side, by_position in enumerate(tables.panel):
            seeds = [primers[side].bases.ljust(PRIMER_SEED * PRIMER_SEEDS, "N") for primers in panel]
            for position, by_base in enumerate(by_position):
                for base, words in zip("ACGTN", by_base, strict=True):
                    pairs = _bits(seed[position] == "N" or base in ALLOWED_BASES[seed[position]] for seed in seeds)
                    words[:] = [pairs >> 64 * word & (1 << 64) - 1 for word in range(len(words))]


def _bits(flags: Iterator[bool]) -> int:
    return sum(flag << place for place, flag in enumerate(flags))
