"""The survey's counts of read quality. A surveyed pair counts once for each pair of the run that it stands for."""

from ctypes import Structure, c_int64

QUALITY_CYCLES = 512  # later cycles count as this one, and longer reads as this long
BASE_LETTERS = "ACGTN"  # N stands for any other symbol too
EXPECTED_ERROR_LIMITS = (0.1, 0.25, 0.5, 1, 2, 5)
MILLIONTHS = 1_000_000  # expected errors are summed as integers, so that the order of adding does not matter


class MateQualityCounts(Structure):
    """Of all R1s or all R2s, as they were read."""

    _fields_ = [
        ("with_adapter", c_int64),
        ("with_poly_g", c_int64),
        ("q30_bases", c_int64),
        ("lengths", c_int64 * (QUALITY_CYCLES + 1)),
        ("bases", c_int64 * len(BASE_LETTERS) * QUALITY_CYCLES),  # [cycle][base]
        ("scored_bases", c_int64 * QUALITY_CYCLES),  # those that have a quality, as FASTA's do not
        ("quality_sums", c_int64 * QUALITY_CYCLES),
    ]


class ReadQualityCounts(Structure):
    _fields_ = [
        ("pairs", c_int64),
        ("with_adapter", c_int64),  # in either mate
        ("with_poly_g", c_int64),
        ("mates", MateQualityCounts * 2),
        # The rest are of what is written, and leave out FASTA input.
        ("written_bases", c_int64),
        ("written_q30_bases", c_int64),
        ("merged_reads", c_int64),
        ("expected_error_millionths", c_int64),
        ("expected_errors_at_most", c_int64 * len(EXPECTED_ERROR_LIMITS)),
    ]
