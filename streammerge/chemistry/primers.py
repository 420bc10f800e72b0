"""PCR primers, as a user gives them: a sequence, or a FASTA file of them."""

import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from streammerge.errors import InputError, UsageError, printable
from streammerge.files import paths
from streammerge.files.text_files import read_text
from streammerge.layout.trimming_structures import (
    MAX_PRIMER,
    MAX_PRIMER_PAIRS,
)
from streammerge.messages import Message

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


NOT_GIVEN = Primer("", "")


def reverse_complement(bases: str) -> str:
    return bases.translate(_COMPLEMENTS)[::-1]


def read_primers(flag: str, given: str) -> list[Primer]:
    is_file = os.path.exists(given) and not os.path.isdir(given)
    if not is_file and not re.search(r"/|\.\w", given):
        try:
            bases = checked_bases(given)
        except ValueError as problem:
            raise UsageError(f"{flag} '{printable(given, 70)}' {problem}") from None
        return [Primer(bases, bases)]
    name, primers = paths.name_of(given), []
    for number, (header, sequence) in enumerate(_records_of(read_text(given, "primer file"), name), 1):
        try:
            primers.append(Primer(printable(header, 100) or str(number), checked_bases(sequence)))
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


def checked_bases(given: str) -> str:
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
