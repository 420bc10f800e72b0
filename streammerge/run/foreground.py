"""Runs one job for a command, with its progress line and its summary."""

import time

from streammerge import console
from streammerge.report.statistics import Statistics
from streammerge.run.job import Job
from streammerge.run.passes import Progress
from streammerge.run.resources import start_engine
from streammerge.run.sample import Observer, SampleRun
from streammerge.stream.worker_pool import should_fork


class ConsoleObserver(Observer):
    """Prints progress unless quiet. Notices affect the results or the budget, so they are always printed."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet

    def notice(self, message: str) -> None:
        console.say(message)

    def progress(self, progress: Progress) -> None:
        if not self._quiet:
            console.show_status(progress_line(progress))


class SummarizingObserver(ConsoleObserver):
    """Also prints the closing summary, unless quiet."""

    def __init__(self, quiet: bool, job: Job) -> None:
        super().__init__(quiet)
        self._job = job

    def summary(self, statistics: Statistics) -> None:
        if not self._quiet:
            from streammerge.report.terminal import summarize

            console.write(summarize(statistics, self._job.options, self._job.names) + "\n")


def progress_line(progress: Progress) -> str:
    parts = [f"{progress.pairs:,} pairs", f"{progress.pairs / progress.seconds:,.0f}/s"]
    if progress.stage:
        parts[0] = f"{progress.stage}: {parts[0]}"
    elif progress.pairs:
        parts.append(f"{progress.merged / progress.pairs:.1%} merged")
    if progress.fraction:
        minutes, seconds = divmod(round(progress.seconds * max(1 / progress.fraction - 1, 0)), 60)
        parts.append(f"{minutes}:{seconds:02} left")
    return ", ".join(parts)


def execute(job: Job, quiet: bool) -> tuple[Statistics, SampleRun]:
    """Run a job. The run is returned too, for a drop-in command that reports more than the statistics hold."""
    return _execute(job, ConsoleObserver(quiet))


def execute_and_summarize(job: Job, quiet: bool) -> int:
    _execute(job, SummarizingObserver(quiet, job))
    return 0


def _execute(job: Job, observer: Observer) -> tuple[Statistics, SampleRun]:
    sample = SampleRun(job, observer, time.monotonic())
    engine = start_engine([job], should_fork(owns_process=True), console.say)

    async def work() -> Statistics:
        async with engine:
            return await sample.run(engine)

    def stop_following() -> bool:
        if not sample.follow or sample.follow.stopped:
            return False
        sample.follow.stopped = True
        return True

    try:
        return console.run_loop(work(), stop_following), sample
    finally:
        engine.close()
