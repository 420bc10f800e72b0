"""Takes the overlap with the lowest fraction of mismatches (Gaspar 2018). Qualities play no part."""

from numba import float32

from streammerge.kernels.overlaps import count_every_length, lengths_within
from streammerge.kernels.toolkit.jit import entry
from streammerge.kernels.toolkit.pointers import overlay
from streammerge.layout.structures import Pair, Settings
from streammerge.methods import layout_of
from streammerge.outcomes import Outcome

_as_parameters = overlay(layout_of("ngmerge"), Settings.parameters)


@entry(Settings)
def prepare(settings: Settings) -> int:
    settings.reading.trusted_quality = 0
    return 0


@entry(Pair, Settings)
def decide(pair: Pair, settings: Settings) -> int:
    parameters, counts = _as_parameters(settings.parameters), count_every_length(pair)
    compared, differing = counts
    both, longer = pair.first.length + pair.second.length, max(pair.first.length, pair.second.length)
    limit = parameters.max_mismatch_fraction
    shortest = min(parameters.min_dovetail_overlap, longer) if parameters.dovetails else longer
    longest = max(both - parameters.min_overlap, longer - 1)
    lengths, count = lengths_within(pair, counts, shortest, longest, limit, 0.0, float(both))
    best, pair.length = float32(2), -1
    for candidate in range(count):
        length = lengths[candidate]
        least = parameters.min_dovetail_overlap if length < longer else parameters.min_overlap
        mismatches, columns = float32(differing[length]), float32(compared[length])
        if columns >= least and mismatches <= float32(limit) * columns:
            fraction = mismatches / columns
            if fraction < best or (fraction == best and not parameters.shortest):
                best, pair.length = fraction, length
    return Outcome.OVERLAPPED.value if pair.length > 0 else Outcome.NO_OVERLAP.value
