"""The memory that Python shares with the trimming kernels."""

from ctypes import Structure, c_double, c_int16, c_int64, c_uint8

from streammerge.layout.codes import MATE_ADAPTERS

MAX_PRIMER_PAIRS = 500
MAX_COMBINATIONS = 4096  # of a mix's primers
MAX_SPACER = 15
MAX_PRIMER = 100
MAX_HEAD = 48  # so that it and its spacer lie in one word of a bit plane. A longer primer has a tail too
LOCUS_ROOM = 64  # bytes for a name, with the zero that ends it
MAX_CLIP = 1000
PRIMER_SEED, PRIMER_SEEDS = 8, 2  # a panel is searched by each primer's first two stretches of 8 bases
PANEL_WORDS = 8  # one bit for each pair of primers
SCREENED_BASES = 12
NO_PRIMERS = -1
NO_LOCUS = "no_locus"  # in the name of a file


class Primer(Structure):
    """A primer's head, or the tail that follows it in the table. One that was not given has no length."""

    _fields_ = [
        ("allows", c_int64 * 4),  # for A, C, G and T, a bit at each position whose code allows that base
        ("checked", c_int64),  # a bit at each position that is not N
        ("length", c_int64),
        ("most_errors", c_int64),  # of the whole primer
    ]


class AdapterScreen(Structure):
    """The start of the adapters that one mate may read into. Each word is all ones or all zeros."""

    _fields_ = [
        ("low", c_int64 * MATE_ADAPTERS * SCREENED_BASES),  # [position][adapter]
        ("high", c_int64 * MATE_ADAPTERS * SCREENED_BASES),
        ("known", c_int64 * MATE_ADAPTERS * SCREENED_BASES),
    ]


class Trimming(Structure):
    _fields_ = [
        ("clip", c_int64 * 2),
        ("end_quality", c_int64),  # negative: off
        ("keep_starts", c_int64),  # `end_quality` cuts no 5' end
        ("keep_overhangs", c_int64),
        ("seek_adapters", c_int64),  # in pairs whose overlap was not found
        ("trim_unmerged", c_int64),
        ("keep_untrimmed", c_int64),
        ("primer_pairs", c_int64),
        ("primer_counts", c_int64 * 2),
        ("is_mix", c_int64),  # any primer 1 goes with any primer 2, and a pair's number counts through the latter first
        ("shortest_insert", c_int64),  # between the primers, of anything but a primer dimer
    ]


class Expectation(Structure):
    """The fragment lengths that the user expects. None if `longest` is 0."""

    _fields_ = [("shortest", c_int64), ("longest", c_int64), ("odds", c_double)]  # of each length


class PrimerTables(Structure):
    """Written only by a run that has primers."""

    _fields_ = [
        ("primers", Primer * 2 * 2 * MAX_PRIMER_PAIRS),  # [number][primer 1 or 2][head or tail]
        # [primer 1 or 2][position][A, C, G, T, other]: the pairs whose primer allows that base there
        ("panel", c_int64 * PANEL_WORDS * 5 * (PRIMER_SEED * PRIMER_SEEDS) * 2),
        ("locus_of", c_int16 * MAX_COMBINATIONS),  # each pair of primers; loci count from 1
        ("locus_names", c_uint8 * LOCUS_ROOM * (MAX_PRIMER_PAIRS + 1)),
        ("expectations", Expectation * (MAX_PRIMER_PAIRS + 1)),  # by locus
    ]


class Trimmed(Structure):
    """What was cut from one pair, for the totals."""

    _fields_ = [
        ("primer_pair", c_int16),  # or NO_PRIMERS
        ("start_bases", c_int16),  # cut from the two 5' ends together
        ("is_doubled", c_uint8),  # a primer came twice in a row
        ("is_reversed", c_uint8),  # R1 has primer 2
        ("lost_adapter", c_uint8),  # although no overlap was found
        ("lost_poly_g", c_uint8),
        ("lost_overhang", c_uint8),  # or part of one, under `keep_overhangs`
    ]
