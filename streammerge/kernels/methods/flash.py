"""Takes the overlap with the lowest density of mismatches (Magoč and Salzberg 2011)."""

from numba import float32

from streammerge.kernels.mates import is_known
from streammerge.kernels.overlaps import count_every_length, differences, lengths_within, overlap_of
from streammerge.kernels.toolkit.jit import entry, inline, kernel
from streammerge.kernels.toolkit.loops import vector_starts
from streammerge.kernels.toolkit.pointers import Pointer, overlay
from streammerge.kernels.toolkit.vectors import lowest_bit, without_lowest_bit
from streammerge.layout.structures import Pair, Settings
from streammerge.methods import layout_of
from streammerge.outcomes import Outcome

_as_parameters = overlay(layout_of("flash"), Settings.parameters)


@entry(Settings)
def prepare(settings: Settings) -> int:
    settings.reading.trusted_quality = 0
    return 0


@entry(Pair, Settings)
def decide(pair: Pair, settings: Settings) -> int:
    if pair.second.record.bases < 0:  # tab-delimited input may hold a read without a mate
        return Outcome.LONE_READ.value
    parameters, counts = _as_parameters(settings.parameters), count_every_length(pair)
    shorter, longer = min(pair.first.length, pair.second.length), max(pair.first.length, pair.second.length)
    limit = parameters.max_mismatch_density
    most = limit * parameters.max_overlap
    # The longest overlaps come first, and keep a tie. Lengths between the two mates' are never tried.
    best = -1
    lengths, count = lengths_within(pair, counts, longer, shorter + longer - parameters.min_overlap, limit, 0.0, most)
    for candidate in range(count):
        best = _better(pair, best, lengths[candidate], counts, parameters)
    if parameters.outies:
        lengths, count = lengths_within(pair, counts, parameters.min_overlap, shorter, limit, 0.0, most)
        for candidate in range(count - 1, -1, -1):
            best = _better(pair, best, lengths[candidate], counts, parameters)
    pair.length = best
    return Outcome.OVERLAPPED.value if best > 0 else Outcome.NO_OVERLAP.value


@inline
def _per_column(amount: int, compared: int, parameters: Pointer) -> float:
    """Mismatches are counted over the whole overlap, so `max_overlap` penalises a longer one without forbidding it."""
    return float32(amount) / float32(min(compared, parameters.max_overlap))


@kernel
def _better(pair: Pair, best: int, length: int, counts: tuple[Pointer, Pointer], parameters: Pointer) -> int:
    compared, differing = counts
    density = _per_column(differing[length], compared[length], parameters)
    if compared[length] < parameters.min_overlap or density > float32(parameters.max_mismatch_density):
        return best
    if best < 0:
        return length
    best_density = _per_column(differing[best], compared[best], parameters)
    if density != best_density or not density:
        return length if density < best_density else best
    doubt = _per_column(_mismatch_qualities(pair, length), compared[length], parameters)
    return length if doubt < _per_column(_mismatch_qualities(pair, best), compared[best], parameters) else best


@kernel
def _mismatch_qualities(pair: Pair, length: int) -> int:
    """The sum of the lower quality at each mismatch."""
    first, second = pair.first, pair.second
    in_first, in_second, columns = overlap_of(first, second, length)
    total = 0
    for at in vector_starts(columns):
        differing = differences(first, in_first + at, second, in_second + at, columns - at)
        while differing:
            column = at + lowest_bit(differing)
            differing = without_lowest_bit(differing)
            if is_known(first.bases[in_first + column]) and is_known(second.bases[in_second + column]):
                total += min(first.qualities[in_first + column], second.qualities[in_second + column])
    return total
