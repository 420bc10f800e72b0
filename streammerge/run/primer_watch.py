"""Watches a run's leading pairs for what they start with, where that is not the primers."""

from typing import TYPE_CHECKING

from streammerge.layout.trimming_structures import NO_PRIMERS
from streammerge.report.trimming import MissingPrimers
from streammerge.stream.ring import Slot

if TYPE_CHECKING:
    from streammerge.chemistry.primers import Panel

_WATCHED_PAIRS, _KEPT_PAIRS = 1000, 200
_NOTABLE = 0.05  # of the pairs watched
_LONGEST = 302  # bases of a read that are kept


class PrimerWatch:
    """What it finds depends only on the pairs, not on how many come in a block."""

    def __init__(self, panel: "Panel", clip: tuple[int, int]) -> None:
        self._panel, self._clip = panel, clip
        self._watched = 0
        self._lacking: list[tuple[str, str]] = []

    @property
    def is_done(self) -> bool:
        return self._watched >= _WATCHED_PAIRS or len(self._lacking) >= _KEPT_PAIRS

    def see(self, slot: Slot) -> bool:
        """True for the block that completes the watch."""
        if self.is_done:
            return False
        for number, result in enumerate(slot.results()):
            self._watched += 1
            if result.trimmed.primer_pair == NO_PRIMERS:
                first, second = (slot.bases(side, number)[:_LONGEST].upper().decode() for side in range(2))
                self._lacking.append((first, second))
            if self.is_done:
                return True
        return False

    def findings(self) -> MissingPrimers:
        if len(self._lacking) <= _NOTABLE * self._watched:
            return MissingPrimers()
        from streammerge.chemistry.missing_primers import common_start, count_signs

        starts = [common_start([pair[side][self._clip[side] :] for pair in self._lacking]) for side in range(2)]
        return MissingPrimers(len(self._lacking), count_signs(self._lacking, self._panel, self._clip), starts)
