"""The pass that counts a sample's bases, for a method that needs their frequencies."""

from streammerge.layout.codes import NOWHERE, PRODUCTS
from streammerge.options import Options
from streammerge.run import settings as kernel_settings
from streammerge.run.passes import Passes

_BASE_COUNT_FROM_A_STREAM = 100_000  # pairs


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
