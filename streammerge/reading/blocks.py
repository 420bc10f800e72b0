"""The source of blocks for a pass over FASTQ or FASTA."""

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from streammerge.files.alarm import Alarm
from streammerge.files.sources import Source
from streammerge.messages import Message
from streammerge.reading.bgzf_jobs import BgzfJobs
from streammerge.reading.input_group import InputGroup, ReadingRules, is_small
from streammerge.reading.pair_reader import PairReader, block_error
from streammerge.stream.engine import Engine
from streammerge.stream.ring import Mailbox, Slot

if TYPE_CHECKING:  # only a run with orphans pays for importing it
    from streammerge.reading.orphans import OrphanReader


class TextBlocks:
    """Reads `parts` one after another. Each is an interleaved source, or two."""

    def __init__(
        self,
        engine: Engine,
        mailbox: Mailbox,
        parts: Sequence[Sequence[Source]],
        rules: ReadingRules,
        notify: Callable[[Message], None],
    ) -> None:
        self._engine, self._waiting, self._rules, self._notify = engine, list(parts), rules, notify
        self.is_small = all(is_small(source, rules) for sources in parts for source in sources)
        self._bgzf_jobs = BgzfJobs(engine.pool, mailbox)
        self._reader: PairReader | OrphanReader | None = None
        self._has_part_ended, self._pairs = True, 0

    @property
    def is_drained(self) -> bool:
        return self._pairs == self._rules.limit or (self._has_part_ended and not self._waiting)

    async def fill(self, slot: Slot, alarm: Alarm) -> Callable[[], Exception] | None:
        if self._has_part_ended and self._reader:
            await self._reader.close()
        if self._has_part_ended or not self._reader:
            self._reader = self._reader_for(self._waiting.pop(0), alarm)
        origin = await self._reader.fill(slot, self._rules.limit and self._rules.limit - self._pairs)
        self._has_part_ended = origin is None or self._reader.is_drained
        if origin is None:
            return None
        slot.block.first_pair = origin.pairs_before if self._rules.numbers_each_part else self._pairs
        self._pairs += slot.block.pairs
        return functools.partial(block_error, slot, origin)

    def _reader_for(self, sources: Sequence[Source], alarm: Alarm) -> "PairReader | OrphanReader":
        inputs = InputGroup(sources, self._rules, self._engine.plan.window, alarm, self._notify, self._bgzf_jobs)
        if not self._rules.orphans:
            return PairReader(inputs, self._rules)
        from streammerge.reading.orphans import OrphanReader

        return OrphanReader(inputs, self._rules.orphans)

    async def close(self) -> None:
        self._bgzf_jobs.stop()
        if self._reader:
            await self._reader.close()
