"""Turns a followed sample, whose lanes have been read to their ends, into what an ordinary batch would have written."""

import dataclasses

from streammerge.batch import state
from streammerge.batch.claims import claimed
from streammerge.batch.live.sample import LiveSample
from streammerge.batch.records import origin_of
from streammerge.errors import StreamMergeError
from streammerge.messages import code_of
from streammerge.report.report_files import ReportFiles
from streammerge.run.job import standard_job
from streammerge.run.sample import SampleRun
from streammerge.run.watches import Watches
from streammerge.stream.engine import Engine
from streammerge.stream.threads import StreamThread

_ABOUT_OPTIONS = ("alike_primers", "profile_unused", "too_few_to_learn")


async def complete(live: LiveSample, engine: Engine, thread: StreamThread) -> bool:
    """If anything is amiss, withdraw the sample and give False. An ordinary run then merges it, or says why not."""
    try:
        with claimed(live.report):
            if await _complete(live, engine, thread):
                return True
    except StreamMergeError:
        if engine.pool.broken.done():
            raise
    live.start_again()
    return False


async def _complete(live: LiveSample, engine: Engine, thread: StreamThread) -> bool:
    sample, job, outputs, setting = live.sample, live.job, live.outputs, live.setting
    origin = origin_of(job)  # before the files are compared with what was read, so that a later change shows
    numbers = {lane.files: lane.number for lane in live.lanes}
    is_same_job = origin._replace(sample=setting.recipe.sample, inputs=()) == setting.recipe
    if sample.problem or not is_same_job or numbers.keys() != set(sample.parts) or not outputs:
        return False
    if not await thread.call(lambda: all(lane.is_all_merged() for lane in live.lanes) and outputs.are_intact(False)):
        return False
    if not (counts := live.counts()):
        return False
    # Some notices are about a sample's leading pairs, and only now is it known which those are.
    options = dataclasses.replace(setting.options, head=Watches.PAIRS, multiqc=None)
    leading = SampleRun(standard_job(sample.parts, None, options, names=job.names))
    await leading.run(engine)
    about_options = tuple(notice for notice in leading.notices if code_of(notice) in _ABOUT_OPTIONS)
    statistics = live.described(counts, leading.watches, about_options)
    live.reveal()
    await thread.call(outputs.sort, [numbers[part] for part in sample.parts])
    with ReportFiles(job.options, job.sample_name, atomic=True, names=job.names) as reports:
        await reports.finish(statistics)
    state.record(live.report, job, origin, statistics, setting.inputs)
    live.close()
    return True
