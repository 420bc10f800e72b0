"""All that the kernels count for reports and profiles. The structure that they fill is also what reports keep."""

import sys
from collections.abc import Mapping
from ctypes import Array, Structure, c_int64, sizeof
from typing import Any, Self

from streammerge.layout.codes import ADAPTER_BASES, BASE_KINDS, CYCLE_BINS, NEIGHBOURHOODS, QUALITIES, QUALITY_BINS

PRIOR_LENGTHS = 2048  # fragment lengths that a learned prior covers
SURVEY_CYCLES = 1024
SURVEY_OVERHANG = 80
SHARE_UNIT = 1 << 20  # a share of a pair is counted in these parts
# Short overlaps are counted by their length and a hash of their bases, to tell one locus from many.
LENGTH_CLASSES, SEQUENCE_CLASSES = 64, 32
READ_LENGTH_STEP, READ_LENGTH_BINS = 8, 64
START_CLASSES = 1024  # of the hash of a read's first bases
QUALITY_CYCLES = 512  # later cycles count as this one, and longer reads as this long
BASE_LETTERS = "ACGTN"  # N stands for any other symbol too
EXPECTED_ERROR_LIMITS = (0.1, 0.25, 0.5, 1, 2, 5)
MILLIONTHS = 1_000_000  # expected errors are summed as integers, so that the order of adding does not matter


class Counts(Structure):
    """A structure of 64-bit counts, arrays of them and other `Counts`. It adds, writes and reads itself."""

    def __add__(self, other: Self) -> Self:
        """No count is negative or overflows, so all are added at once, as the digits of one long number."""
        sums = sum(int.from_bytes(bytes(counts), sys.byteorder) for counts in (self, other))
        return type(self).from_buffer_copy(sums.to_bytes(sizeof(self), sys.byteorder))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and bytes(self) == bytes(other)

    def to_dict(self) -> dict[str, Any]:
        return {name: plain(getattr(self, name)) for name, *_ in self._fields_}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """Read stored counts. Any that are missing are zero, so an older report lacks nothing."""
        counts = cls()
        _fill(counts, stored)
        return counts


def plain(counts: Any) -> Any:
    """A count, an array or a structure, as JSON takes it."""
    if isinstance(counts, Array):
        view = memoryview(counts)
        return view.cast("B").cast("q", view.shape or ()).tolist()
    return counts.to_dict() if isinstance(counts, Counts) else counts


def _fill(counts: Any, stored: Any) -> None:
    """Copy stored values into a structure or an array. An array's may be a list, or a mapping from places."""
    if isinstance(counts, Counts):
        for name in stored.keys() & dict(counts._fields_).keys():  # type: ignore[arg-type]
            part = getattr(counts, name)
            setattr(counts, name, stored[name]) if isinstance(part, int) else _fill(part, stored[name])
    elif isinstance(stored, Mapping):
        for place, count in stored.items():
            counts[int(place)] = count
    elif isinstance(counts[0], int):
        counts[: len(stored)] = stored
    else:
        for place, part in enumerate(stored):
            _fill(counts[place], part)


class EvidenceCounts(Counts):
    """What a sample of the pairs shows about why they merge or not."""

    _fields_ = [
        ("pairs", c_int64),
        ("scored_bases", c_int64),  # those with a quality. Here a pair counts once for each that it stands for
        ("q30_bases", c_int64),
        ("swapped_labels", c_int64),  # R1 is labelled 2, and R2 is labelled 1
        ("copies", c_int64),  # R2 has the bases of R1, as far as both go
        ("rising_qualities", c_int64),  # both mates are far better at their ends than at their starts
        ("leading_adapters", c_int64),  # merged, and R1 starts with the reverse complement of an adapter
        ("overhangs", c_int64),  # merged, with an overhang that is long enough to judge. The next five are of these
        ("long_overhangs", c_int64),  # both are longer than a UMI or primer, with no adapter in them
        ("known_adapters", c_int64),
        ("usual_adapters", c_int64),  # each mate reads into its own adapter
        ("swapped_adapters", c_int64),  # each reads into the other's
        ("overhang_bases", c_int64 * 4 * ADAPTER_BASES * 2),  # [mate][position][base]
        ("unmerged", c_int64),  # no sure overlap was found. The rest are of these
        ("bases", c_int64),  # in both mates together
        ("same_strand", c_int64),  # the mates overlap if R2 is not reverse-complemented
        ("failed_ends", c_int64),  # a mate ends in a long poly-G tail, or in many useless cycles
        ("read_lengths", c_int64 * READ_LENGTH_BINS * 2),  # [mate][length // READ_LENGTH_STEP]
        ("short_overlaps", c_int64 * SEQUENCE_CLASSES),  # the mates end in the same few bases; by a hash of those
        ("starts", c_int64 * START_CLASSES * 2),  # by hashes of two stretches near the start of R1
    ]


class TrimmingCounts(Counts):
    _fields_ = [
        ("turned", c_int64),  # pairs whose R1 has primer 2
        ("doubled_primers", c_int64),  # pairs
        ("start_bases", c_int64),  # cut from the 5' ends of the merged pairs
        ("adapter_without_overlap", c_int64),  # pairs
        ("poly_g", c_int64),
    ]


class MateQualityCounts(Counts):
    """Of all R1s or all R2s, as they were read."""

    _fields_ = [
        ("with_adapter", c_int64),
        ("with_poly_g", c_int64),
        ("q30_bases", c_int64),
        ("lengths", c_int64 * (QUALITY_CYCLES + 1)),
        ("bases_by_cycle", c_int64 * len(BASE_LETTERS) * QUALITY_CYCLES),  # [cycle][base]
        ("scored_bases_by_cycle", c_int64 * QUALITY_CYCLES),  # those that have a quality, as FASTA's do not
        ("quality_sum_by_cycle", c_int64 * QUALITY_CYCLES),
    ]


class ReadQualityCounts(Counts):
    """A surveyed pair counts once for each pair of the run that it stands for."""

    _fields_ = [
        ("pairs", c_int64),
        ("with_adapter", c_int64),  # in either mate
        ("with_poly_g", c_int64),
        ("r1", MateQualityCounts),
        ("r2", MateQualityCounts),
        # The rest are of what is written, and leave out FASTA input.
        ("written_bases", c_int64),
        ("written_q30_bases", c_int64),
        ("merged_reads", c_int64),
        ("expected_error_millionths", c_int64),
        ("expected_errors_at_most", c_int64 * len(EXPECTED_ERROR_LIMITS)),  # merged reads
    ]


class ErrorCounts(Counts):
    """What the error model is fitted to, in SHARE_UNITs. A conflict is shared between the mates as two parts of one."""

    _fields_ = [
        ("nominal", c_int64 * NEIGHBOURHOODS * CYCLE_BINS * QUALITY_BINS * 2),  # the errors that qualities predict
        ("by_quality", c_int64 * QUALITY_BINS * 2),
        ("by_cycle", c_int64 * CYCLE_BINS * BASE_KINDS * 2),
        ("by_neighbourhood", c_int64 * NEIGHBOURHOODS * 2),
        ("by_context", c_int64 * 4 * 16 * BASE_KINDS * 2),
        ("contexts", c_int64 * 16 * BASE_KINDS * 2),  # how often each base follows each base, right or wrong
    ]


class SurveyCounts(Counts):
    """What a sample of the pairs shows about the run."""

    _fields_ = [
        ("pairs", c_int64),
        ("bases", c_int64 * 4),  # A, C, G, T as read
        ("cycle_compared", c_int64 * SURVEY_CYCLES * 2),
        ("cycle_differed", c_int64 * SURVEY_CYCLES * 2),
        ("quality_compared", c_int64 * QUALITIES * QUALITIES),  # [first mate's][second mate's]
        ("quality_differed", c_int64 * QUALITIES * QUALITIES),
        ("overhang_bases", c_int64 * 4 * SURVEY_OVERHANG * 2),  # [mate][position][base]
        ("read_quality", ReadQualityCounts),  # counted only for a report
        # The rest is counted only when a profile is being learnt. Shares are posterior probabilities, in SHARE_UNITs.
        ("sure_shares", c_int64 * PRIOR_LENGTHS),  # of the overlaps that convince without a profile
        ("weak_shares", c_int64 * PRIOR_LENGTHS),  # of the others
        ("flawless_sequences", c_int64 * SEQUENCE_CLASSES * LENGTH_CLASSES),  # of short overlaps with no mismatch
        ("errors", ErrorCounts),
    ]
