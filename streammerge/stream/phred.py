"""Checks an input's first qualities for signs that they are Phred+64."""

import enum

from streammerge.layout.codes import LOWEST_SOLEXA_SYMBOL

# Read as Phred+33 these are Q50 and Q77: no sequencer gives qualities between them without also giving poor ones.
_HIGHEST_USUAL, _HIGHEST_OF_PHRED_64 = ord("S"), ord("n")
_USUAL_IN_BOTH = bytes(range(LOWEST_SOLEXA_SYMBOL, _HIGHEST_USUAL + 1))
_ENOUGH_SUSPECTS = 200  # records
_MOST_RECORDS = 5000  # a Phred+64 file can start with many failed reads, whose 'B's tell nothing


class Verdict(enum.Enum):
    PHRED_33 = enum.auto()
    DOUBTFUL = enum.auto()  # too high for either; read as Phred+33
    PHRED_64 = enum.auto()


class EncodingWatch:
    """The verdict depends only on the records, not on how many come at a time."""

    def __init__(self) -> None:
        self.verdict: Verdict | None = None
        self.seen = 0  # records
        self._suspects = self._highest = 0

    @property
    def is_suspicious(self) -> bool:
        """Whether the records so far look like Phred+64, and should wait for the verdict."""
        return self.verdict is None and _HIGHEST_USUAL < self._highest <= _HIGHEST_OF_PHRED_64

    def see(self, qualities: bytes) -> None:
        self.seen += 1
        telling = qualities.translate(None, _USUAL_IN_BOTH)
        if telling and min(telling) < LOWEST_SOLEXA_SYMBOL:
            self.verdict = Verdict.PHRED_33
        elif telling:
            self._suspects, self._highest = self._suspects + 1, max(self._highest, max(telling))
        if self._suspects >= _ENOUGH_SUSPECTS or self.seen >= _MOST_RECORDS:
            self.conclude()

    def conclude(self) -> None:
        if self.is_suspicious:
            self.verdict = Verdict.PHRED_64
        elif self.verdict is None:
            self.verdict = Verdict.DOUBTFUL if self._suspects else Verdict.PHRED_33
