"""The memory that Python and the kernels share, described once for both."""

from ctypes import POINTER, Structure, c_double, c_float, c_int16, c_int32, c_int64, c_uint8

from streammerge.layout.codes import (
    ADAPTER_BASES,
    BASE_KINDS,
    CYCLE_BINS,
    LISTED_ADAPTERS,
    LISTED_BASES,
    MATE_ADAPTERS,
    MAX_ADDED_BASES,
    MAX_KITS,
    MAX_READ_LENGTH,
    NEIGHBOURHOODS,
    PADDING,
    PRODUCTS,
    QUALITIES,
)
from streammerge.layout.counts import PRIOR_LENGTHS, EvidenceCounts, SurveyCounts, TrimmingCounts
from streammerge.layout.trimming_structures import (
    MAX_COMBINATIONS,
    MAX_PRIMER_PAIRS,
    AdapterScreen,
    Expectation,
    PrimerTables,
    Trimmed,
    Trimming,
)
from streammerge.outcomes import Outcome

MATE_ROOM = (MAX_READ_LENGTH + 2 * MAX_ADDED_BASES + 4 * PADDING) // 64 * 64
FRAGMENT_ROOM = 2 * MATE_ROOM
MATE_START = (MAX_ADDED_BASES + PADDING) // 64 * 64  # leaves room to grow a mate leftwards
GROUP_PAIRS = 32  # that go through each step together
GROUP_ROOM = 192 << 10  # bytes; a pair that does not fit in what is left of them starts the next group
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
        ("corrected_bases", c_int32),  # by k-mers
        ("key", c_int32),  # which file of a split output takes the pair: its locus, or 0
        ("trimmed", Trimmed),  # only in a block that `is_trimmed`
    ]


class Totals(Structure):
    _fields_ = [
        ("evidence", EvidenceCounts),
        ("trimming", TrimmingCounts),
        ("outcomes", c_int64 * len(Outcome)),
        ("orphans", c_int64),
        ("read_through", c_int64),
        ("corrected_bases", c_int64),
        ("longest", c_int64),  # the last place that is used in any of the next three
        ("lengths", c_int64 * FRAGMENT_ROOM),
        ("overlaps", c_int64 * FRAGMENT_ROOM),
        ("outie_lengths", c_int64 * FRAGMENT_ROOM),
        ("pairs_with_primers", c_int64 * MAX_COMBINATIONS),
        ("merged_with_primers", c_int64 * MAX_COMBINATIONS),
        ("outcomes_by_locus", c_int64 * len(Outcome) * (MAX_PRIMER_PAIRS + 1)),
    ]


class Channel(Structure):
    """The text of one output, in a slot. A split output's is finally sorted into a run for each file."""

    _fields_ = [
        ("at", c_int64),
        ("size", c_int64),
        ("files", c_int64),
        ("pair_ends_at", c_int64),  # the size after each pair
        ("sorted_at", c_int64),
        ("run_ends_at", c_int64),  # where each file's run ends in the sorted text
    ]


class Block(Structure):
    """The head of a slot. Places are offsets from here, because each process maps the ring at its own address."""

    _fields_ = [
        ("pairs", c_int64),
        ("orphans", c_int64),
        ("first_pair", c_int64),  # how many pairs of the run came before
        ("records_per_pair", c_int64),  # in each index: 2 when interleaved
        ("text_at", c_int64 * 2),
        ("index_at", c_int64 * 2),
        ("results_at", c_int64),
        ("survey_at", c_int64),
        ("channels", Channel * PRODUCTS),  # an output takes at least one product, however many files it has
        ("done", c_int64),  # pairs finished; fewer than `pairs` after a fault
        ("surveyed", c_int64),
        ("is_trimmed", c_int64),
        ("fault", c_int64),
        ("fault_mate", c_int64),
        ("fault_symbol", c_int64),
        ("evidence", EvidenceCounts),
    ]


class FirstWindow(Structure):
    """The cycles that a mate's window has when it is loaded, if a method wants fewer than all. 0 is off."""

    _fields_ = [
        ("is_narrowed", c_int64),
        ("first_kept", c_int64),  # cycles, from 0
        ("last_kept", c_int64),
        ("cut_from_end", c_int64),
        ("length_multiple", c_int64),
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
        ("first_window", FirstWindow),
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
        ("phred_steps", c_int32 * 2 * 512),  # for each quarter of an octave: a Phred value, and where it falls by one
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
        ("max_expected_error_rate", c_double),  # negative: off
        ("max_mismatches", c_int64),  # negative: off
        ("min_quality", c_int64),
        ("retry_quality", c_int64),  # a failed pair is trimmed to it, and tried again; 0: off
        ("join_gap", c_int64),  # negative: off
        ("error_of_quality", c_double * QUALITIES),
    ]


class Writing(Structure):
    """Where each product goes. The fields from `phred` on are those of the job's `OutputStyle`."""

    _fields_ = [
        ("channel_of", c_int64 * PRODUCTS),
        ("layout_of", c_int64 * PRODUCTS),
        ("has_split_output", c_int64),
        ("written_outcomes", c_int64),  # a bit for each outcome that puts anything into a channel
        ("reasons", c_uint8 * REASON_ROOM * len(Outcome)),
        ("phred", c_int64),
        ("header_rule", c_int64),
        ("delimiter", c_int64),
        ("log_style", c_int64),
        ("mates_as_loaded", c_int64),
        ("r2_reverse_complemented", c_int64),
        ("outies", c_int64),
        ("cuts_overhangs", c_int64),
    ]


class Knowledge(Structure):
    """What is known about the run before a pair is judged."""

    _fields_ = [
        ("kits", c_int64),
        ("adapters", c_uint8 * ADAPTER_BASES * 2 * MAX_KITS),  # [kit][mate], zero-padded
        ("learnt_kits", c_int64),  # these come first
        ("vouching_kits", c_int64),  # and these before any that `bayes` leaves out
        ("mate_adapters", c_uint8 * ADAPTER_BASES * MATE_ADAPTERS * 2),  # [mate]: all that it may read into
        ("known_adapters", c_int64 * 2),  # a bit for each of those that is not only learnt
        ("leading_ns", c_int64 * 2),  # the variable bases before each mate's adapter
        ("is_adapter_known", c_int64 * 2),  # the mate's adapter was named or learnt
        ("listed_adapters", c_uint8 * LISTED_BASES * LISTED_ADAPTERS),  # those that the user gave, zero-padded
        ("length_odds", c_float * PRIOR_LENGTHS),  # against no overlap; zero without a profile
        ("expectation", Expectation),
        ("expects_by_locus", c_int64),  # each pair is given its own instead
        ("most_expected_odds", c_double),
        ("base_frequencies", c_double * 4),
    ]


class Settings(Structure):
    """Everything that a pass over the reads needs. Workers only read it."""

    _fields_ = [
        ("calls_bases", c_int64),  # the task makes a consensus of the overlap,
        ("writes_merged", c_int64),  # and writes that as one read
        ("seeks_overlap", c_int64),
        ("group_pairs", c_int64),
        ("most_added", c_int64),  # bases, to a mate or between the mates
        ("has_confidence", c_int64),  # the method gives each length a probability
        ("refuses_damage", c_int64),  # blank reads and indels are told from other failures, and never merged
        ("confidence", c_double),
        ("describe", c_int64),  # results must hold mismatches and the exact confidence
        ("survey_all_before", c_int64),  # the survey takes every pair before this one,
        ("survey_every", c_int64),  # and then one in so many; 0 for none
        ("survey_quality", c_int64),  # the survey counts read quality too
        ("gathers_evidence", c_int64),
        ("learning", c_int64),  # the survey is for a profile
        ("reading", Reading),
        ("calling", Calling),
        ("filters", Filters),
        ("trimming", Trimming),
        ("writing", Writing),
        ("knowledge", Knowledge),
        ("parameters", c_double * 80),  # the method's own, laid out by `methods.layout_of`
        ("extension", c_int64 * 32),  # the k-mer kernels' own
        ("tables", c_int64 * 40_000),  # whatever the method's `prepare` works out
        ("adapter_screens", AdapterScreen * 2),
        ("primer_tables", PrimerTables),
    ]


class Mate(Structure):
    """One read on the fragment's forward strand: upper case, Phred values, the second mate reverse-complemented.

    Its window is the cycles of its record that are in use. `kernels/windows.py` moves that, and the three fields after.
    """

    _fields_ = [
        ("start", c_int64),
        ("end", c_int64),  # past the record's end, if k-mers have extended the mate
        ("length", c_int64),
        ("bases", POINTER(c_uint8)),
        ("qualities", POINTER(c_uint8)),
        ("all_bases", POINTER(c_uint8)),  # the whole record's: in the stores below, or in an edited copy
        ("all_qualities", POINTER(c_uint8)),
        ("is_second", c_int64),
        ("unknowns", c_int64),  # bases other than A, C, G and T
        ("text", POINTER(c_uint8)),  # what `record` points into
        ("record", POINTER(Record)),
        ("q2_start", c_int64),  # the first cycle of its Q2 tail, or the record's length
        ("is_flat", c_int64),  # all its record's qualities are one value
        # The rest lies in the pair's room. Bit planes have a bit for each base: `low` and `high` tell A, C, G, T apart.
        ("low", POINTER(c_int64)),
        ("high", POINTER(c_int64)),
        ("trusted", POINTER(c_int64)),  # A, C, G or T, of at least `trusted_quality`; zero past the end
        ("base_store", POINTER(c_uint8)),
        ("quality_store", POINTER(c_uint8)),
        ("assumed_store", POINTER(c_uint8)),  # what `bayes` takes flagged qualities for
    ]


class Mark(Structure):
    """Up to 64 places in one pair that a step must visit. `kernels/groups.py` lists and walks these."""

    _fields_ = [("places", c_int64), ("start", c_int32), ("pair", c_int16), ("side", c_int16)]


class Shared(Structure):
    """What the pairs of a workspace use in turn. Each part is free for any one step to use."""

    _fields_ = [
        ("method", c_int64),  # the address of the method's `decide`
        ("judge", c_int64),  # of what judges one pair: the same, or a k-mer kernel that wraps it
        ("group_judge", c_int64),  # of the method's `decide_group`, if that can stand in for `judge`
        ("trimmer", c_int64),  # of the kernel that narrows the windows; null if only overhangs are cut
        ("locator", c_int64),  # of the kernel that gives a pair its locus's expectation; null if none has one
        ("table", c_int64),  # of the ring's k-mer table
        ("marks", Mark * (FRAGMENT_ROOM // 64)),
        ("plane", c_int64 * (FRAGMENT_ROOM // 64)),
        ("scratch", c_int32 * (4 * FRAGMENT_ROOM)),
        ("graph", c_uint8 * (24 * MATE_ROOM)),  # the k-mer kernels' own
    ]


class Pair(Structure):
    _fields_ = [
        ("first", Mate),
        ("second", Mate),
        ("shared", POINTER(Shared)),
        ("place", c_int64),  # in its group
        ("room_start", c_int64),
        ("room_end", POINTER(c_uint8)),
        ("room_sizes", c_int64),  # that it was laid out for
        ("number", c_int64),  # in the run, from 0
        ("outcome", c_int64),  # so far
        ("length", c_int64),  # the method's answer, or its best rejected candidate, or -1
        ("confidence", c_double),
        ("merged_bases", POINTER(c_uint8)),  # until the read is built, a method may use these two as it likes
        ("merged_qualities", POINTER(c_uint8)),
        ("merged_length", c_int64),
        ("corrected_bases", c_int64),  # by k-mers, in the mates as they stand
        ("survey", POINTER(SurveyCounts)),  # null unless this pair is in the sample
        ("result", POINTER(Result)),
        ("merged_start", c_int64),  # where the merged read starts in the fragment; negative if an overhang is kept
        ("kept_length", c_int64),  # what the mates' windows leave of the fragment, or -1 if that is not known
        ("expectation", POINTER(Expectation)),
        ("judged", c_int64 * 4),  # the windows before the trimmer narrowed them
        ("notes", c_int64 * 16),  # that a step keeps from one of its rounds over the group to the next
    ]


class Workspace(Structure):
    """A worker's private memory, holding the group of pairs in hand."""

    _fields_ = [
        ("room", c_uint8 * (GROUP_ROOM + 12 * MATE_ROOM)),  # enough for the longest pair
        ("pairs", Pair * GROUP_PAIRS),
        ("group", c_int64),  # a bit for each pair that is loaded
        ("shared", Shared),
    ]
