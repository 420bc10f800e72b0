"""Looks at reads that lack the primers that were given, for what they have instead."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from streammerge.chemistry.panels import Panel
from streammerge.chemistry.primers import ALLOWED_BASES, reverse_complement
from streammerge.layout.trimming_structures import MAX_SPACER

_START = 20  # bases
_TAILED, _CORE = 32, 14  # bases: a primer this long may have a tail, and this much of its 3' end is surely read
_MOST_VARIANTS = 4  # bases in which the reads of one degenerate primer may differ
_COMMON, _MINOR = 0.2, 0.05  # shares of the reads: for a start, and for a base to count in its IUPAC code
_CODE_OF = {bases: code for code, bases in ALLOWED_BASES.items()}
_USUAL_CYCLES = {cycles + extra for cycles in (50, 75, 100, 125, 150, 200, 250, 300) for extra in (0, 1)}


def common_start(reads: Sequence[str]) -> dict[str, int]:
    """The commonest start in IUPAC codes, with how many reads have it. Empty if no start is common."""
    starts = Counter(read[:_START] for read in reads if len(read) >= _START)
    if not starts:
        return {}
    commonest = max(starts, key=starts.__getitem__)
    alike = [start for start in starts.elements() if sum(map(str.__ne__, start, commonest)) <= _MOST_VARIANTS]
    if len(alike) < max(_COMMON * len(reads), 2):
        return {}
    columns = zip(*alike, strict=True)
    seen = ("".join(base for base in "ACGT" if column.count(base) > max(_MINOR * len(alike), 1)) for column in columns)
    return {"".join(_CODE_OF.get(bases, "N") for bases in seen): len(alike)}


def count_signs(pairs: Sequence[tuple[str, str]], panel: Panel, clip: tuple[int, int]) -> dict[str, int]:
    search = _Search(panel, clip)
    return dict(Counter(sign for pair in pairs for sign in search.signs_in(pair)))


class _Search:
    """Exact matches are enough, since a sign must be common to count."""

    def __init__(self, panel: Panel, clip: tuple[int, int]) -> None:
        sides = [[primer.bases for primer in primers] for primers in panel.sides]
        self._primers = [_any_of(primers) for primers in sides]
        self._turned = [_any_of(map(reverse_complement, primers)) for primers in sides]
        cores = [primer[-_CORE:] for primers in sides for primer in primers if len(primer) >= _TAILED]
        self._cores = _any_of(cores) if cores else None
        self._lengths = {len(primer) for primers in sides for primer in primers if primer}
        self._clip, self._are_both_given = clip, all(map(any, sides))

    def signs_in(self, pair: tuple[str, str]) -> Iterator[str]:
        present = [self._starts_a_mate(primers, pair) for primers in self._primers]
        if all(present):
            yield "unpaired"
        elif any(present) and self._are_both_given:
            yield f"only_primer{present.index(True) + 1}"
        for side in range(2):
            if not present[side] and self._starts_a_mate(self._turned[side], pair):
                yield f"primer{side + 1}_reverse_complemented"
        if not all(present) and any(map(self._starts_without_tail, pair, self._clip)):
            yield "tailed"
        found = [primers.search(read) for primers, read in zip(self._primers, pair, strict=True)]
        if not all(present) and all(found):
            yield "elsewhere"
            yield from (f"r{side}_primer_at_{match.start()}" for side, match in enumerate(found, 1) if match)
        if sum(present) == (not self._are_both_given) and all(map(self._is_shortened, pair)):
            yield "shortened"

    def _starts_a_mate(self, primers: re.Pattern[str], pair: tuple[str, str]) -> bool:
        matches = (primers.search(read[clip:]) for read, clip in zip(pair, self._clip, strict=True))
        return any(match and match.start() <= MAX_SPACER for match in matches)

    def _starts_without_tail(self, read: str, clip: int) -> bool:
        """The end of a long primer comes too early for the whole of it to be there."""
        return bool(self._cores and self._cores.search(read[clip : clip + _TAILED - 1]))

    def _is_shortened(self, read: str) -> bool:
        """By a primer's length, from a usual number of cycles."""
        return len(read) not in _USUAL_CYCLES and any(len(read) + length in _USUAL_CYCLES for length in self._lengths)


def _any_of(primers: Iterable[str]) -> re.Pattern[str]:
    return re.compile("|".join("".join(f"[{ALLOWED_BASES[code]}]" for code in primer) for primer in set(primers)))
