"""The engine of a followed folder, and the stations at which samples take their turns on it."""

import contextlib
from collections.abc import AsyncIterator, Callable
from typing import NamedTuple

from streammerge.chemistry.profile import Profile
from streammerge.errors import UsageError
from streammerge.files.alarm import Alarm
from streammerge.reading.input_group import ReadingRules
from streammerge.report.report_files import wants_survey
from streammerge.run import settings as kernel_settings
from streammerge.run.job import Job
from streammerge.run.memory_limit import plan_within_limit
from streammerge.run.resources import demand_of, start_planned_engine
from streammerge.run.sample import reading_rules
from streammerge.sizes import MIB
from streammerge.stream.budget import Plan, plan_memory
from streammerge.stream.engine import Engine
from streammerge.stream.machine import usable_cpus
from streammerge.stream.ring import Mailbox, Order
from streammerge.stream.threads import StreamThread

_MOST_WORKERS = 4  # a station's thread inflates for about one, and memory is better spent on open lanes
_BLOCK_TEXT = 2 * MIB  # a turn seldom has more
_SHARES_FOR_LANES = (0.4, 0.2, 0.1, 0.0)  # of the budget, tried in turn


class Room:
    """The memory for the lanes that stay open between their turns."""

    def __init__(self, size: int, stations: int) -> None:
        self.size = self._free = size
        self.is_short = False  # a lane has had to close for want of it
        self._stations = stations

    def take(self, size: int) -> bool:
        if size > self._free:
            self.is_short = True
            return False
        self._free -= size
        return True

    def can_keep(self, size: int) -> bool:
        """Whether a lane may keep what it has taken, and still leave every station room to open another."""
        return self._free >= self._stations * size

    def give_back(self, size: int) -> None:
        self._free += size


class Station(NamedTuple):
    """All that a turn needs. Every sample has the same options, so the kernels' settings are written once."""

    engine: Engine
    mailbox: Mailbox
    order: Order
    rules: ReadingRules
    thread: StreamThread
    alarm: Alarm
    room: Room


def start_engine(job: Job, forked: bool, notify: Callable[[str], None]) -> tuple[Engine, Room]:
    """For samples with this job's options, whose files are not known yet."""
    workers = min(job.options.workers or usable_cpus(), _MOST_WORKERS)
    for_lanes = 0

    def plan_within(budget: int) -> Plan:
        nonlocal for_lanes
        for share in _SHARES_FOR_LANES:
            for_lanes, stations = int(share * budget), workers + 1 if share else 1
            demand = demand_of([job], stations)
            demand = demand._replace(parent=for_lanes, input_bytes=1 << 60, largest_sample=_BLOCK_TEXT)
            with contextlib.suppress(UsageError):
                if (plan := plan_memory(budget, workers, demand, forked)).slots > stations:
                    return plan
        return plan_memory(budget, workers, demand, forked)

    plan = plan_within_limit(job.options, plan_within)
    room = Room(for_lanes + plan.samples_at_once * plan.window.size, plan.samples_at_once)
    return start_planned_engine([job], plan, forked, notify), room


@contextlib.asynccontextmanager
async def open_station(
    engine: Engine, job: Job, profile: Profile | None, room: Room, alarm: Alarm
) -> AsyncIterator[Station]:
    async with engine.mailbox() as mailbox:
        settings, thread = mailbox.settings, StreamThread()
        kernel_settings.write_settings(settings, job)
        if profile and kernel_settings.takes_profile(settings):
            kernel_settings.apply_profile(settings, profile, job.options)
        if wants_survey(job.options):
            kernel_settings.survey_for_reports(settings, with_read_quality=True)
        kernel_settings.prepare(settings, job.options)
        order = kernel_settings.order_of(job)
        try:
            yield Station(engine, mailbox, order, reading_rules(job, engine.plan), thread, alarm, room)
        finally:
            await StreamThread.finish([thread])
