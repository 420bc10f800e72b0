"""The memory that Python and the kernels share, described once for both."""

from ctypes import POINTER, Structure, c_double, c_float, c_int32, c_int64, c_uint8

from streammerge.layout.codes import (
    ADAPTER_BASES,
    BASE_KINDS,
    CYCLE_BINS,
    LENGTH_CLASSES,
    LISTED_ADAPTERS,
    LISTED_BASES,
    MATE_ADAPTERS,
    MAX_ADDED_BASES,
    MAX_KITS,
    MAX_READ_LENGTH,
    NEIGHBOURHOODS,
    OUTCOMES,
    PADDING,
    PRIOR_LENGTHS,
    PRODUCTS,
    QUALITIES,
    QUALITY_BINS,
    READ_LENGTH_BINS,
    SEQUENCE_CLASSES,
    START_CLASSES,
    SURVEY_CYCLES,
    SURVEY_OVERHANG,
)
from streammerge.layout.quality_structures import ReadQualityCounts
from streammerge.layout.trimming_structures import Cuts, Trimmed, Trimming, TrimmingTables, TrimmingTotals

MATE_ROOM = (MAX_READ_LENGTH + 2 * MAX_ADDED_BASES + 4 * PADDING) // 64 * 64
FRAGMENT_ROOM = 2 * MATE_ROOM
MATE_START = (MAX_ADDED_BASES + PADDING) // 64 * 64  # leaves room to grow a mate leftwards
PLANE_WORDS = MATE_ROOM // 64
REASON_ROOM = 40


class Record(Structure):
    """Where one read lies in its region's text. FASTA has no qualities, and says -1."""

    _fields_ = [
        ("name", c_int32),
        ("name_length", c_int32),
        ("bases", c_int32),
        ("length", c_int32),
        ("qualities", c_int32),
    ]


class Framing(Structure):
    """The reader's progress in finding the records of one region."""

    _fields_ = [
        ("filled", c_int64),  # bytes of text
        ("at_end", c_int64),  # no more text will ever follow
        ("wanted", c_int64),  # records
        ("room", c_int64),  # bytes that further records may take as FASTQ, which bounds the outputs
        ("tabbed", c_int64),
        ("cursor", c_int64),
        ("records", c_int64),
        ("full", c_int64),
        ("marker", c_int64),  # the first record's '@' or '>'
        ("fault", c_int64),
    ]


class Result(Structure):
    """The verdict on one pair. For an unmerged pair it describes the best candidate, if there was one."""

    _fields_ = [
        ("outcome", c_int32),
        ("length", c_int32),
        ("overlap", c_int32),
        ("mismatches", c_int32),
        ("confidence", c_float),  # negative where the method gives none
        ("read_through", c_int32),  # the fragment is shorter than a mate
        ("corrected_bases", c_int64),  # by k-mers
        ("trimmed", Trimmed),  # only in a block that `is_trimmed`
    ]


class ErrorCounts(Structure):
    """What the error model is fitted to, in SHARE_UNITs. A conflict is shared between the mates as two parts of one."""

    _fields_ = [
        ("nominal", c_int64 * NEIGHBOURHOODS * CYCLE_BINS * QUALITY_BINS * 2),  # the errors that qualities predict
        ("by_quality", c_int64 * QUALITY_BINS * 2),
        ("by_cycle", c_int64 * CYCLE_BINS * BASE_KINDS * 2),
        ("by_neighbourhood", c_int64 * NEIGHBOURHOODS * 2),
        ("by_context", c_int64 * 4 * 16 * BASE_KINDS * 2),
        ("contexts", c_int64 * 16 * BASE_KINDS * 2),  # how often each base follows each base, right or wrong
    ]


class Survey(Structure):
    """What a sample of the pairs shows about the run. All fields are counts, so surveys add up."""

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


SHARE_UNIT = 1 << 20


class EvidenceCounts(Structure):
    """What a sample of the pairs shows about why they merge or not. `report/findings/evidence.py` says what each count means."""

    _fields_ = [
        ("pairs", c_int64),
        ("swapped_labels", c_int64),
        ("copies", c_int64),
        ("rising_qualities", c_int64),
        ("leading_adapters", c_int64),
        ("long_overhangs", c_int64),
        ("overhangs", c_int64),
        ("known_adapters", c_int64),
        ("usual_adapters", c_int64),
        ("swapped_adapters", c_int64),
        ("overhang_bases", c_int64 * 4 * ADAPTER_BASES * 2),  # [mate][position][base]
        ("unmerged", c_int64),  # the rest are of these pairs
        ("bases", c_int64),
        ("same_strand", c_int64),
        ("failed_ends", c_int64),
        ("read_lengths", c_int64 * READ_LENGTH_BINS * 2),
        ("short_overlaps", c_int64 * SEQUENCE_CLASSES),  # by a hash of their bases
        ("starts", c_int64 * START_CLASSES * 2),  # by hashes of two stretches of R1
    ]


class Totals(Structure):
    _fields_ = [
        ("evidence", EvidenceCounts),
        ("trimming", TrimmingTotals),
        ("outcomes", c_int64 * OUTCOMES),
        ("read_through", c_int64),
        ("corrected_bases", c_int64),
        ("longest", c_int64),
        ("lengths", c_int64 * FRAGMENT_ROOM),
        ("overlaps", c_int64 * FRAGMENT_ROOM),
        ("outie_lengths", c_int64 * FRAGMENT_ROOM),
    ]


class Block(Structure):
    """The head of a slot. Places are offsets from here, because each process maps the ring at its own address."""

    _fields_ = [
        ("pairs", c_int64),
        ("first_pair", c_int64),  # how many pairs of the run came before
        ("records_per_pair", c_int64),  # in each index: 2 when interleaved
        ("text_at", c_int64 * 2),
        ("index_at", c_int64 * 2),
        ("results_at", c_int64),
        ("survey_at", c_int64),
        ("channel_at", c_int64 * PRODUCTS),
        ("channel_size", c_int64 * PRODUCTS),
        ("done", c_int64),  # pairs finished; fewer than `pairs` after a fault
        ("surveyed", c_int64),
        ("is_trimmed", c_int64),
        ("fault", c_int64),
        ("fault_mate", c_int64),
        ("fault_symbol", c_int64),
        ("evidence", EvidenceCounts),
    ]


class Screening(Structure):
    """BBMerge's forced trimming and its filters on reads. Only its drop-in command sets them, and 0 is off."""

    _fields_ = [
        ("edits", c_int64),  # any of the next four is set
        ("first_kept", c_int64),  # cycles, from 0
        ("last_kept", c_int64),
        ("cut_from_end", c_int64),
        ("length_multiple", c_int64),
        ("min_length", c_int64),  # of the longer mate
        ("min_average_quality", c_float),
        ("max_expected_errors", c_float),
        ("averaged_cycles", c_int64),
        ("has_quality_range", c_int64),  # the method leaves `Reading`'s limits on qualities as they are
    ]


class Reading(Structure):
    """How records become mates."""

    _fields_ = [
        ("check_names", c_int64),
        ("phred", c_int64),
        ("fasta_quality", c_int64),
        ("lowest_quality", c_int64),  # qualities are clamped to this range
        ("highest_quality", c_int64),
        ("zero_n_quality", c_int64),
        ("trusted_quality", c_int64),  # the least that sets a base's bit in the `trusted` plane
        ("base_of_symbol", c_uint8 * 256),  # 0 for a symbol that is no base
        ("complement", c_uint8 * 256),
        ("screening", Screening),
    ]


class ErrorTables(Structure):
    """A base's error rate is the product of one entry from each table."""

    _fields_ = [
        ("by_quality", c_float * QUALITIES * 2),  # [mate][quality]
        ("by_cycle", c_float * CYCLE_BINS * BASE_KINDS * 2),  # [mate][kind][bin]
        ("by_neighbourhood", c_float * NEIGHBOURHOODS * 2),
        ("by_context", c_float * 4 * 16 * BASE_KINDS),  # [kind][4 * previous base + true base][called base], as read
    ]


class Calling(Structure):
    """How the overlap's bases and qualities are called. Tables are [first mate's quality][second mate's]."""

    _fields_ = [
        ("rule", c_int64),
        ("cap", c_int64),  # on the quality that agreement earns
        ("hard_cap", c_int64),  # on every quality of a merged read
        ("n_at_conflicts", c_int64),
        ("overlap_only", c_int64),
        ("tables_given", c_int64),  # `agreeing` and `conflicting` came from a file
        ("calibrated", c_int64),  # `error_rates` came from a profile
        ("sure_sum", c_int64),  # qualities that add up to this agree at max(sure_quality, both of them)
        ("sure_quality", c_int64),
        ("error_rates", c_double * QUALITIES * 2),
        ("errors", ErrorTables),  # for the `context` rule
        ("agreeing", c_uint8 * QUALITIES * QUALITIES),
        ("conflicting", c_uint8 * QUALITIES * QUALITIES),
        ("winner", c_uint8 * QUALITIES * QUALITIES),
    ]


class Filters(Structure):
    _fields_ = [
        ("min_overlap", c_int64),
        ("min_length", c_int64),
        ("max_length", c_int64),
        ("max_n", c_int64),  # negative: off
        ("max_expected_errors", c_double),  # negative: off
        ("retries", c_int64),
        ("retry_qualities", c_int64 * 8),  # a failed pair is trimmed to each in turn, and tried again
        ("join_gap", c_int64),  # negative: off
        ("error_of_quality", c_double * QUALITIES),
    ]


class Writing(Structure):
    _fields_ = [
        ("channel_of", c_int64 * PRODUCTS),
        ("format_of", c_int64 * PRODUCTS),
        ("phred", c_int64),
        ("header_rule", c_int64),
        ("delimiter", c_int64),
        ("log_style", c_int64),
        ("cleaned_mates", c_int64),  # unmerged mates are written as the method left them, not as they were read
        ("flip_second", c_int64),  # ... and the second stays reverse-complemented
        ("outies", c_int64),  # a fragment shorter than a read is merged with its overhangs, as FLASH does
        ("cut_overhangs", c_int64),  # of corrected mates
        ("whole_mates", c_int64),  # TRIM only sorts the pairs, and cuts nothing
        ("reasons", c_uint8 * REASON_ROOM * OUTCOMES),
    ]


class Knowledge(Structure):
    """What is known about the run before a pair is judged."""

    _fields_ = [
        ("kits", c_int64),
        ("adapters", c_uint8 * ADAPTER_BASES * 2 * MAX_KITS),  # [kit][mate], zero-padded
        ("learnt_kits", c_int64),  # these come first
        ("vouching_kits", c_int64),  # and these before any that `bayes` leaves out
        ("mate_adapters", c_uint8 * ADAPTER_BASES * MATE_ADAPTERS * 2),  # [mate]: all that it may read into
        ("leading_ns", c_int64 * 2),  # the variable bases before each mate's adapter
        ("is_adapter_known", c_int64 * 2),  # the mate's adapter was named or learnt
        ("listed_adapters", c_uint8 * LISTED_BASES * LISTED_ADAPTERS),  # those that the user gave, zero-padded
        ("length_odds", c_float * PRIOR_LENGTHS),  # against no overlap; zero without a profile
        ("expected_lengths", c_int64 * 2),  # the shortest and the longest
        ("expected_odds", c_double),  # of each of those
        ("base_frequencies", c_double * 4),
    ]


class Settings(Structure):
    """Everything that a pass over the reads needs. Workers only read it."""

    _fields_ = [
        ("task", c_int64),
        ("confidence", c_double),
        ("describe", c_int64),  # results must hold mismatches and the exact confidence
        ("survey_all_before", c_int64),  # the survey takes every pair before this one,
        ("survey_every", c_int64),  # and then one in so many; 0 for none
        ("survey_quality", c_int64),  # the survey counts read quality too
        ("diagnose", c_int64),  # tell blank reads and indels from other failures, and gather evidence
        ("learning", c_int64),  # the survey is for a profile
        ("reading", Reading),
        ("calling", Calling),
        ("filters", Filters),
        ("trimming", Trimming),
        ("writing", Writing),
        ("knowledge", Knowledge),
        ("parameters", c_double * 64),  # the method's own, laid out by `methods.Method.layout`
        ("extension", c_int64 * 32),  # the k-mer kernels' own
        ("tables", c_int64 * 40_000),  # whatever the method's `prepare` works out
        ("trimming_tables", TrimmingTables),
    ]


class Mate(Structure):
    """One read on the fragment's forward strand: upper case, Phred values, the second mate reverse-complemented."""

    _fields_ = [
        ("length", c_int64),
        ("unknowns", c_int64),  # bases other than A, C, G and T
        ("bases", POINTER(c_uint8)),
        ("qualities", POINTER(c_uint8)),
        ("text", POINTER(c_uint8)),  # what `record` points into
        ("record", POINTER(Record)),
        ("q2_start", c_int64),  # the first cycle of its Q2 tail, or the record's length
        ("alignment", c_int64),
        # Bit planes, one bit a base and zero past the end. `low` and `high` tell A, C, G and T apart.
        ("low", c_int64 * PLANE_WORDS),
        ("high", c_int64 * PLANE_WORDS),
        ("trusted", c_int64 * PLANE_WORDS),  # A, C, G or T, of at least `trusted_quality`
        ("base_store", c_uint8 * MATE_ROOM),
        ("quality_store", c_uint8 * MATE_ROOM),
        ("assumed_store", c_uint8 * MATE_ROOM),  # what `bayes` takes flagged qualities for
    ]


class Pair(Structure):
    """A worker's private workspace, holding the pair in hand."""

    _fields_ = [
        ("first", Mate),
        ("second", Mate),
        ("merged_bases", c_uint8 * FRAGMENT_ROOM),
        ("merged_qualities", c_uint8 * FRAGMENT_ROOM),
        ("scratch", c_int32 * (4 * FRAGMENT_ROOM)),  # free for any one step to use
        ("number", c_int64),  # in the run, from 0
        ("length", c_int64),  # the method's answer, or its best rejected candidate, or -1
        ("confidence", c_double),
        ("merged_length", c_int64),
        ("corrected_bases", c_int64),  # by k-mers, in the mates as they stand
        ("survey", POINTER(Survey)),  # null unless this pair is in the sample
        ("method", c_int64),  # the address of the method's `decide`
        ("judge", c_int64),  # of what the driver calls: the same, or a k-mer kernel that wraps it
        ("trimmer", c_int64),  # of the kernel that fills `cuts`; null if nothing is to be cut
        ("cuts", Cuts),
        ("table", c_int64),  # of the ring's k-mer table
        ("workspace", c_uint8 * (24 * MATE_ROOM)),  # the k-mer kernels' own
    ]
