"""Goes over one sample's reads, as often as its options call for, and says how far it has got."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from typing import NamedTuple

from streammerge.files.sources import Source
from streammerge.layout.codes import NOWHERE, PRODUCTS
from streammerge.options import Options
from streammerge.reading.input_group import ReadingRules
from streammerge.run import settings as kernel_settings
from streammerge.run.totals import RunTotals
from streammerge.stream.engine import Engine, cancel
from streammerge.stream.pipeline import Pass
from streammerge.stream.ring import Mailbox, Order, Slot
from streammerge.stream.writer import Channel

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
        notify: Callable[[str], None],
        on_progress: Callable[[Progress], None],
    ) -> None:
        self.settings, self.notify = mailbox.settings, notify
        self.totals = RunTotals()  # of the latest pass
        self.pairs_seen = 0  # in the pass that got furthest
        self._engine, self._mailbox, self._parts, self._rules = engine, mailbox, parts, rules
        self._on_progress = on_progress
        self._latest: Pass | None = None

    @property
    def orphans(self) -> int:
        """In the latest pass."""
        return self._latest.orphans if self._latest else 0

    async def run(
        self,
        stage: str,
        order: Order,
        channels: Sequence[Channel] = (),
        limit: int | None = None,
        on_block: Callable[[Slot], Awaitable[None]] | None = None,
    ) -> None:
        """A pass with a `stage` comes before another, so what it reads from a stream is kept."""
        sources = [source for part in self._parts for source in part]
        for source in sources:
            source.rewind()
            source.keep = bool(stage)
        limit = min((pairs for pairs in (limit, self._rules.limit) if pairs is not None), default=None)
        self.totals = RunTotals()

        async def add(slot: Slot) -> None:
            self.totals.add(slot)
            self.pairs_seen = max(self.pairs_seen, slot.block.first_pair + slot.block.pairs)
            if on_block:
                await on_block(slot)

        showing = asyncio.ensure_future(self._keep_showing_progress(stage, limit, sources))
        try:
            rules = self._rules._replace(limit=limit)
            if stage and rules.orphans:  # only the last pass writes them
                rules = rules._replace(orphans=rules.orphans._replace(channel=None))
            self._latest = Pass(self._engine, self._mailbox, self._parts, rules, add, self.notify)
            await self._latest.run(order, channels)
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
        passes.notify(f"reading a stream, so base frequencies come from the first {limit:,} pairs.")
    routes, describe = list(settings.writing.channel_of), settings.describe
    settings.writing.channel_of[:], settings.describe, settings.survey_every = [NOWHERE] * PRODUCTS, False, 1
    kernel_settings.prepare(settings, options)
    await passes.run("counting bases", kernel_settings.order_for(None), (), limit)
    settings.writing.channel_of[:], settings.describe, settings.survey_every = routes, describe, 0
    counts = list(passes.totals.survey.bases)
    if all(counts):
        settings.knowledge.base_frequencies[:] = [count / sum(counts) for count in counts]
