"""The passes that look at the reads before any is written, and add what they find to the kernels' settings."""

from typing import TYPE_CHECKING

from streammerge.layout import methods
from streammerge.layout.codes import NOWHERE, PRODUCTS, Consensus
from streammerge.layout.structures import Survey
from streammerge.run import settings as kernel_settings

if TYPE_CHECKING:
    from streammerge.run.sample import SampleRun

_BASE_COUNT_FROM_A_STREAM = 100_000  # pairs
_RULES_THAT_LEARN = (Consensus.CONTEXT, Consensus.POSTERIOR, Consensus.NGMERGE)


async def study(sample: "SampleRun") -> None:
    options = sample.options
    if options.profile is not None:
        await _use_profile(sample)
    if methods.METHODS[options.method].counts_bases(kernel_settings.parameters_of(options)):
        await _count_bases(sample)
    if options._uses_kmers:
        from streammerge.run.kmer_counting import count_kmers

        await count_kmers(sample)


async def _use_profile(sample: "SampleRun") -> None:
    from streammerge.run import learning

    settings, options = sample.lane.settings, sample.options

    async def survey(stage: str) -> Survey:
        await sample.run_pass(stage, kernel_settings.order_for(learning.METHOD), (), options.learn_pairs)
        return sample.tally.survey

    if options.method != learning.METHOD and settings.calling.rule not in _RULES_THAT_LEARN:
        sample.notify(f"a profile changes nothing in --method {options.method}, unless with --consensus context.")
        return
    if not sample.profile:
        if sample.follow:
            sample.notify(f"nothing is written until {options.learn_pairs:,} pairs have come to learn from.")
        sample.profile = await learning.learn(settings, options, survey)
        kernel_settings.write_settings(settings, sample.job)
    if sample.profile.pairs < learning.LEAST_PAIRS:
        count = f"{sample.profile.pairs:,} of {learning.LEAST_PAIRS:,}"
        sample.notify(f"too few pairs to learn from ({count}): using the defaults.")
    learning.apply_profile(settings, sample.profile, options)


async def _count_bases(sample: "SampleRun") -> None:
    settings, limit = sample.lane.settings, None if sample.is_rereadable else _BASE_COUNT_FROM_A_STREAM
    if limit:
        sample.notify(f"reading a stream, so base frequencies come from the first {limit:,} pairs.")
    routes, describe = list(settings.writing.channel_of), settings.describe
    settings.writing.channel_of[:], settings.describe, settings.survey_every = [NOWHERE] * PRODUCTS, False, 1
    kernel_settings.prepare(settings, sample.options)
    await sample.run_pass("counting bases", kernel_settings.order_for(None), (), limit)
    settings.writing.channel_of[:], settings.describe, settings.survey_every = routes, describe, 0
    counts = list(sample.tally.survey.bases)
    if all(counts):
        settings.knowledge.base_frequencies[:] = [count / sum(counts) for count in counts]
