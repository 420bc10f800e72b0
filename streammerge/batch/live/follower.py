"""Merges a folder's samples while their files grow, in rounds in which each sample that has new bytes takes a turn.

No file shows that a sample is whole: it may be cut between two records, and a lane may come later. So no sample is
complete, and none fails, until the folder is finished.
"""

import asyncio
import contextlib
import os
import time
from collections.abc import AsyncIterator, Callable, Coroutine, Mapping, Sequence
from typing import Any

from streammerge.batch import state
from streammerge.batch.inputs import Inputs
from streammerge.batch.jobs import BatchOptions, all_outputs, job_for, summary_files
from streammerge.batch.live import stations
from streammerge.batch.live.board import Board
from streammerge.batch.live.completing import complete
from streammerge.batch.live.listing import FollowedFolder
from streammerge.batch.live.sample import LiveSample, Setting
from streammerge.batch.live.stations import Station
from streammerge.batch.records import origin_of
from streammerge.batch.samples import Sample, with_controls_marked
from streammerge.batch.summary_table import Row
from streammerge.chemistry.profile import read_profile
from streammerge.files.alarm import Alarm
from streammerge.files.atomic import remove_unfinished
from streammerge.options import Options
from streammerge.stream.engine import cancel, run_all
from streammerge.stream.threads import StreamThread

# A round takes about this long for each sample with new reads, so that reporting costs little beside merging.
_SECONDS_PER_SAMPLE, _SHORTEST_ROUND, _LONGEST_ROUND = 0.05, 1.0, 3.0
_IDLE_ROUND = 0.25
_BUSY_ROUND = 2.0  # seconds that the samples share, when more has arrived than a round can take
_REST_PER_SAMPLE = 2  # see `LiveSample.due_lanes`; this keeps reading again to half of one thread's time


class Follower:
    """`explain` is given the reasons for merging samples again."""

    def __init__(
        self,
        source: str,
        options: Options,
        batch: BatchOptions,
        forked: bool,
        notify: Callable[[str], None],
        explain: Callable[[Mapping[str, str]], None],
    ) -> None:
        self._source, self._explain = source, explain
        self._job = job_for(Sample("any", [(os.devnull, os.devnull)]), options, batch)
        recipe = origin_of(self._job)._replace(inputs=())
        self._profile = read_profile(options.profile) if options.profile is not None else None
        self.engine, room = stations.start_engine(self._job, forked, notify)
        self._setting = Setting(options, batch, recipe, room, Inputs(source, [], options))
        self._samples: list[LiveSample] = []
        self._is_listed = False
        self.completed: set[str] = set()  # the samples of which this run merged some pairs, and made the final files

    def rows(self) -> list[Row]:
        return [live.row for live in self._samples]

    async def follow(self, folder: FollowedFolder, board: Board) -> None:
        """Returns when the folder is finished, and every sample is complete that can be."""
        board.content = lambda: (self.rows(), folder.notices)
        async with self.engine, _beside(_keep_refreshing(board)):
            async with self._stations() as open_stations:
                while not folder.watch.has_ended:
                    started = time.monotonic()
                    self._list(folder.look())
                    turns, is_behind = await self._round(open_stations, is_last=False)
                    board.refresh()
                    usual = min(max(_SECONDS_PER_SAMPLE * turns, _SHORTEST_ROUND), _LONGEST_ROUND)
                    if not is_behind and not folder.watch.has_ended:
                        pause = started + (usual if turns else _IDLE_ROUND) - time.monotonic()
                        await self.engine.unless_broken(asyncio.sleep(pause))
                self._list(folder.samples())
                await self._read_to_the_end(open_stations)
            await self._complete()

    async def finish(self, samples: Sequence[Sample]) -> None:
        """Complete the samples that an earlier run was following, as their files now stand."""
        self._list(samples)
        self._samples = [live for live in self._samples if live.outputs]
        async with self.engine:
            async with self._stations() as open_stations:
                await self._read_to_the_end(open_stations)
            await self._complete()

    @contextlib.asynccontextmanager
    async def _stations(self) -> AsyncIterator[list[Station]]:
        async with contextlib.AsyncExitStack() as stack:
            alarm, room = stack.enter_context(contextlib.closing(Alarm())), self._setting.room
            yield [
                await stack.enter_async_context(
                    stations.open_station(self.engine, self._job, self._profile, room, alarm)
                )
                for _ in range(self.engine.plan.samples_at_once)
            ]

    def _list(self, samples: Sequence[Sample] | None) -> None:
        if samples is None:
            return
        setting, samples = self._setting, with_controls_marked(samples, self._setting.batch.control)
        setting.inputs = Inputs(self._source, samples, setting.options)
        listed = {live.sample.name: live.sample for live in self._samples}
        changed = [sample for sample in samples if listed.get(sample.name) != sample]
        setting.inputs.refuse_overwriting(all_outputs(changed, setting.options, setting.batch))
        heirs = _heirs(self._samples, samples)
        for live in set(self._samples) - set(heirs.values()):
            live.start_again()
        for sample in changed:
            if sample.name in heirs:
                heirs[sample.name].update(sample)
        self._samples = [heirs.get(sample.name) or LiveSample(sample, setting) for sample in samples]
        if not self._is_listed:  # a run that was stopped may have left some
            own = (file for live in self._samples for file in (live.store.report, *live.store.files))
            remove_unfinished(setting.batch.folder, [*own, *summary_files(setting.batch.folder)])
            in_use = {live.store.report for live in self._samples if live.outputs}
            state.withdraw_outdated(self._source, samples, setting.options, setting.batch, in_use)
            self._explain({live.sample.name: live.outdated for live in self._samples if live.outdated})
        self._is_listed = True

    async def _round(self, open_stations: Sequence[Station], is_last: bool) -> tuple[int, bool]:
        """Gives the number of turns, and whether any left reads for want of time."""
        rest, room = _REST_PER_SAMPLE * len(self._samples), self._setting.room
        due = [(live, lanes) for live in self._samples if (lanes := live.due_lanes(is_last, rest))]
        waiting, behind, seconds = iter(due), [], _BUSY_ROUND * len(open_stations) / max(len(due), len(open_stations))

        async def serve(station: Station) -> None:
            for live, lanes in waiting:
                behind.append(await live.take_turn(station, lanes, seconds, is_last))

        await run_all(map(serve, open_stations[: len(due)]))
        if room.is_short:
            room.is_short = False
            for live in self._samples:
                live.close_idle_lanes()
        return len(due), any(behind)

    async def _read_to_the_end(self, open_stations: Sequence[Station]) -> None:
        while (await self._round(open_stations, is_last=True))[0]:
            pass

    async def _complete(self) -> None:
        waiting, plan = (live for live in self._samples if live.outputs), self.engine.plan
        for live in self._samples:
            live.close()
        # The lanes' memory is free now, for the decompressors that read each sample's leading pairs.
        self.engine.plan = plan._replace(
            window=plan.window._replace(size=self._setting.room.size // plan.samples_at_once)
        )

        async def serve() -> None:
            thread = StreamThread()
            try:
                for live in waiting:
                    if await complete(live, self.engine, thread) and live.has_merged:
                        self.completed.add(live.sample.name)
            finally:
                await StreamThread.finish([thread])

        await run_all(serve() for _ in range(self.engine.plan.samples_at_once))


def _heirs(followed: Sequence[LiveSample], samples: Sequence[Sample]) -> dict[str, LiveSample]:
    """The followed sample that each listed one carries on from, by name: one whose lanes it still has.

    A name may change as lanes come, as from oak_L1 to oak. A sample with a problem, such as a new R1 whose R2 has not
    come yet, goes on with the lanes that it had.
    """
    by_name = {sample.name: sample for sample in samples}
    by_part = {part: sample for sample in samples if not sample.problem for part in sample.parts}
    taken, heirs = {live.sample.prefix.casefold() for live in followed}, {}
    for live in followed:
        parts, same = live.begun_parts, by_name.get(live.sample.name)
        other = by_part.get(min(parts, default=()))
        if same and (all(map(os.path.exists, sum(parts, ()))) if same.problem else parts <= set(same.parts)):
            heirs[same.name] = live
        elif other and parts <= set(other.parts) and other.prefix.casefold() not in taken:
            heirs[other.name] = live
            taken.add(other.prefix.casefold())
    return heirs


async def _keep_refreshing(board: Board) -> None:
    """For rounds that take long, and for the end."""
    while True:
        await asyncio.sleep(_IDLE_ROUND)
        board.refresh(least_age=_SHORTEST_ROUND)


@contextlib.asynccontextmanager
async def _beside(work: Coroutine[Any, Any, None]) -> AsyncIterator[None]:
    task = asyncio.ensure_future(work)
    try:
        yield
    finally:
        await cancel(task)
