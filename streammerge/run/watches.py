"""Watches a run's leading pairs for flat qualities, and for what they have in place of primers."""

from typing import TYPE_CHECKING

from streammerge.layout.codes import LOW_FLAT_QUALITIES, PHRED_33, SRA_LITE_PASS
from streammerge.layout.trimming_structures import NO_PRIMERS
from streammerge.messages import Message
from streammerge.options import Options, parse_clip
from streammerge.report.trimming import MissingPrimers
from streammerge.run.job import Job
from streammerge.stream.ring import Slot

if TYPE_CHECKING:
    from streammerge.chemistry.panels import Panel

_WATCHED_PAIRS, _KEPT_PAIRS = 1000, 200
_NOTABLE = 0.05  # of the pairs watched
_LONGEST = 302  # bases of a read that are kept


class FlatQualityWatch:
    """The verdict depends only on the pairs, not on how many come in a block."""

    def __init__(self) -> None:
        self._pairs = 0
        self._values: dict[int, set[int]] = {0: set(), 1: set()}  # of each mate whose reads have all been flat

    @property
    def is_done(self) -> bool:
        return self._pairs >= _WATCHED_PAIRS or not self._values

    def see(self, slot: Slot, phred: int) -> None:
        for pair in range(slot.block.done):
            if self.is_done:
                break
            self._pairs += 1
            for side in list(self._values):
                symbols = slot.qualities(side, pair)
                if symbols is None or symbols.strip(symbols[:1]):
                    del self._values[side]
                elif symbols:
                    self._values[side].add(symbols[0] - phred)

    @property
    def notice(self) -> Message | None:
        """A few flawless reads are flat too, so in a small run only the values of SRA Lite count."""
        flat = [
            side for side, values in self._values.items() if values and (self.is_done or all(map(_is_lite, values)))
        ]
        if not flat:
            return None
        whose = "the" if len(flat) == 2 else f"R{flat[0] + 1}'s"
        return Message(
            "flat_qualities",
            "{whose} qualities are flat, with one value for a whole read, as in SRA Lite downloads. "
            "They do not say which bases are wrong[, so {max_expected_errors} means little].",
            whose=whose,
        )


def _is_lite(quality: int) -> bool:
    return quality < LOW_FLAT_QUALITIES or quality == SRA_LITE_PASS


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


class Watches:
    """Those that a job needs."""

    PAIRS = _WATCHED_PAIRS

    def __init__(self, job: Job) -> None:
        options, self._phred = job.options, job.options.phred or PHRED_33
        # The drop-in commands have no filter on expected errors, and their methods take qualities as they come.
        limits = options.max_expected_errors, options.max_expected_error_rate, options.min_quality
        self._minds_qualities = options.method == Options.method or limits != (None, None, None)
        self._qualities = FlatQualityWatch()
        self._primers = PrimerWatch(job.primers, parse_clip(options.clip or 0)) if job.primers else None
        self.notice: Message | None = None
        self.missing_primers = MissingPrimers()

    def see(self, slot: Slot) -> None:
        if self._minds_qualities and not self._qualities.is_done:
            self._qualities.see(slot, self._phred)
            self.notice = self._qualities.notice if self._qualities.is_done else None
        if self._primers and self._primers.see(slot):
            self.missing_primers, self._primers = self._primers.findings(), None

    def conclude(self) -> None:
        """Judge by the pairs so far, if they were too few."""
        self.notice = self._qualities.notice
        if self._primers:
            self.missing_primers = self._primers.findings()
