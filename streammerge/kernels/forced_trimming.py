"""BBMerge's forced trimming. It happens as a pair is loaded, because the k-mer modes judge a pair more than once."""

from streammerge.kernels.mates import index_mate
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.layout.structures import Pair, Reading, Screening


@kernel
def force_trim(pair: Pair, reading: Reading) -> None:
    for number in range(2):
        mate = pair.second if number else pair.first
        start, end = _kept_cycles(mate.length, reading.screening)
        skipped = mate.length - end if number else start
        mate.bases, mate.qualities, mate.length = mate.bases + skipped, mate.qualities + skipped, end - start
        index_mate(mate, reading)


@inline
def _kept_cycles(length: int, screening: Screening) -> tuple[int, int]:
    end = length - screening.cut_from_end
    if screening.length_multiple:
        end = min(end, length - length % screening.length_multiple)
    if screening.last_kept:
        end = min(end, screening.last_kept + 1)
    if screening.first_kept < end:
        return screening.first_kept, end
    # Where nothing would be left, BBMerge keeps the first base, unless that is the only one.
    return 0, int(length > 1)
