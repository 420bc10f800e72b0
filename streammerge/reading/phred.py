"""Checks an input's first qualities for signs that they are Phred+64."""

import enum

from streammerge.layout.codes import LOWEST_SOLEXA_SYMBOL, PHRED_33

# As Phred+33: AVITI reaches Q55, and a Phred+64 run that has any base of Q30 to Q46 shows Q61 to Q77.
_HIGHEST_USUAL, _HIGHEST_OF_AVITI, _HIGHEST_OF_PHRED_33, _HIGHEST_OF_PHRED_64 = (PHRED_33 + q for q in (50, 55, 60, 77))
# A Phred+64 run so poor that it stays within AVITI's range also has bases under Q9, which show as under Q40.
_LOWEST_OF_A_FLAWLESS_RUN = PHRED_33 + 40
_EVERY_BYTE = bytes(range(256))
_ENOUGH_SUSPECTS = 200  # records
_MOST_RECORDS = 5000  # a Phred+64 file can start with many failed reads, whose 'B's tell nothing


class Verdict(enum.Enum):
    PHRED_33 = enum.auto()
    DOUBTFUL = enum.auto()  # too high for either, or possible in both; read as Phred+33
    PHRED_64 = enum.auto()


class EncodingWatch:
    """The verdict depends only on the records, not on how many come at a time."""

    def __init__(self) -> None:
        self.verdict: Verdict | None = None
        self.seen = 0  # records
        self._suspects = self._highest = 0
        self._lowest = _HIGHEST_OF_PHRED_64

    @property
    def is_suspicious(self) -> bool:
        """Whether the records so far look like Phred+64, and should wait for the verdict."""
        return self.verdict is None and _HIGHEST_OF_PHRED_33 < self._highest <= _HIGHEST_OF_PHRED_64

    @property
    def is_usual(self) -> bool:
        """Whether the records so far would pass as Phred+33 without a doubt."""
        return self.verdict is Verdict.PHRED_33 or (self.verdict is None and self._highest <= _HIGHEST_USUAL)

    def see(self, qualities: bytes) -> None:
        self.seen += 1
        symbols = _EVERY_BYTE.translate(None, _EVERY_BYTE.translate(None, qualities))  # in order, each once
        if symbols:
            self._lowest, self._highest = min(self._lowest, symbols[0]), max(self._highest, symbols[-1])
            self._suspects += symbols[-1] > _HIGHEST_OF_PHRED_33
        if self._lowest < LOWEST_SOLEXA_SYMBOL:
            self.verdict = Verdict.PHRED_33
        if self._suspects >= _ENOUGH_SUSPECTS or self.seen >= _MOST_RECORDS:
            self.conclude()

    def conclude(self) -> None:
        if self.is_suspicious:
            self.verdict = Verdict.PHRED_64
        elif self.verdict is None:
            usual = _HIGHEST_OF_AVITI if self._lowest >= _LOWEST_OF_A_FLAWLESS_RUN else _HIGHEST_USUAL
            self.verdict = Verdict.DOUBTFUL if self._highest > usual else Verdict.PHRED_33
