"""Goes over one sample's reads, as often as its options call for, and says how far it has got."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from typing import NamedTuple

from streammerge.files.sources import Source
from streammerge.messages import Message
from streammerge.options import Options
from streammerge.reading.blocks import TextBlocks
from streammerge.reading.input_group import ReadingRules
from streammerge.run import settings as kernel_settings
from streammerge.run.totals import RunTotals
from streammerge.stream.engine import Engine, cancel
from streammerge.stream.pipeline import Pass
from streammerge.stream.ring import Mailbox, Order, Slot
from streammerge.stream.writer import Outlet

_PROGRESS_EVERY = 0.25  # seconds
_BASE_COUNT_FROM_A_STREAM = 100_000  # pairs


class Progress(NamedTuple):
    stage: str  # empty for the pass that writes
    pairs: int
    merged: int
    seconds: float  # in this stage
    fraction: float | None


class Passes:
    """`parts` are read one after another in each pass, up to the limit of the `rules`."""

    def __init__(
        self,
        engine: Engine,
        mailbox: Mailbox,
        parts: Sequence[Sequence[Source]],
        rules: ReadingRules,
        notify: Callable[[Message], None],
        on_progress: Callable[[Progress], None],
    ) -> None:
        self.settings, self.notify = mailbox.settings, notify
        self.totals = RunTotals()  # of the latest pass
        self.pairs_seen = 0  # in the pass that got furthest
        self._engine, self._mailbox, self._parts, self._rules = engine, mailbox, parts, rules
        self._on_progress = on_progress

    async def run(
        self,
        stage: str,
        order: Order,
        channels: Sequence[Outlet] = (),
        limit: int | None = None,
        on_block: Callable[[Slot], Awaitable[None]] | None = None,
    ) -> None:
        """Make one pass. One with a `stage` comes before another, so what it reads from a stream is kept."""
        sources = [source for part in self._parts for source in part]
        for source in sources:
            source.rewind()
            source.keep = bool(stage)
        limit = min((pairs for pairs in (limit, self._rules.limit) if pairs is not None), default=None)
        self.totals = RunTotals()

        async def add(slot: Slot) -> None:
            self.totals.add(slot)
            self.pairs_seen = max(self.pairs_seen, self.totals.pairs)
            if on_block:
                await on_block(slot)

        showing = asyncio.ensure_future(self._keep_showing_progress(stage, limit, sources))
        try:
            rules = self._rules._replace(limit=limit, numbers_each_part=self._rules.numbers_each_part and not stage)
            if stage and rules.orphans:  # only the last pass writes them
                rules = rules._replace(orphans=rules.orphans._replace(channel=None))
            blocks = TextBlocks(self._engine, self._mailbox, self._parts, rules, self.notify)
            await Pass(self._engine, self._mailbox, blocks, add).run(order, channels)
        finally:
            await cancel(showing)

    async def _keep_showing_progress(self, stage: str, limit: int | None, sources: Sequence[Source]) -> None:
        started = time.monotonic()
        while True:
            await asyncio.sleep(_PROGRESS_EVERY)
            fractions = [self.totals.pairs / limit] if limit else []
            if all(source.size for source in sources):
                fractions.append(
                    sum(source.position for source in sources) / sum(source.size or 0 for source in sources)
                )
            self.show_progress(stage, started, max(fractions, default=None))

    def show_progress(self, stage: str, started: float, fraction: float | None) -> None:
        seconds = time.monotonic() - started
        self._on_progress(Progress(stage, self.totals.pairs, self.totals.merged, seconds, fraction))


async def count_bases(passes: Passes, options: Options, is_rereadable: bool) -> None:
    settings, limit = passes.settings, None if is_rereadable else _BASE_COUNT_FROM_A_STREAM
    if limit:
        notice = "reading a stream, so base frequencies come from the first {pairs:,} pairs."
        passes.notify(Message("bases_from_leading_pairs", notice, pairs=limit))
    with kernel_settings.counting_bases(settings, lambda: passes.totals.survey.bases):
        kernel_settings.prepare(settings, options)
        await passes.run("counting bases", kernel_settings.order_for(None), (), limit)
