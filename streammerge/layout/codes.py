"""Limits and the numbered codes that Python and the kernels exchange."""

from enum import IntEnum

MAX_READ_LENGTH = 100_000
MAX_RECORD_BYTES = 256 << 10
MAX_ADDED_BASES = 1000  # by k-mer extension of one mate, or as the gap of a join
MAX_QUALITY = 93
QUALITIES = MAX_QUALITY + 1
PHRED_33 = 33
PHRED_64 = 64
LOWEST_SOLEXA_SYMBOL = 59

# Vector loads and stores run up to one vector past either end of their data.
PADDING = 128

ADAPTER_BASES = 20  # of an overhang, that `bayes` compares with each kit
MAX_KITS = 8
MATE_ADAPTERS = 8  # that one mate is searched for at once
LISTED_ADAPTERS, LISTED_BASES = 256, 21  # that `bbmerge` checks overhangs against
LONGEST_SHORT_OVERLAP = 16  # columns; mates that share no more may do so by chance

# The bins of the error model. Higher qualities and later cycles share the highest bin.
QUALITY_STEP, QUALITY_BINS = 4, 12
CYCLE_STEP, CYCLE_BINS = 16, 21
LAST_CYCLE = CYCLE_BINS - 1  # has a bin of its own
NEIGHBOURHOODS = 9  # mean qualities around a base, in steps of QUALITY_STEP from LOWEST_NEIGHBOURHOOD
LOWEST_NEIGHBOURHOOD = 8
FLAT_NEIGHBOURHOOD = NEIGHBOURHOODS - 1
LEAST_GOOD_QUALITY = 20
Q2_FLAG = 2  # older Illumina software gave it to the whole unreliable end of a read
SRA_LITE_PASS = 30  # SRA Lite gives it to every base of a good read
LOW_FLAT_QUALITIES = 10  # a read that has only one quality, and that below this, is of unknown quality


class Fault(IntEnum):
    """What is wrong with a record."""

    NONE = 0
    NO_HEADER = 1
    NO_SEPARATOR = 2
    SEPARATOR_DIFFERS = 3
    QUALITY_LENGTH = 4
    CUT_SHORT = 5
    TOO_LARGE = 6
    BAD_BASE = 7
    BAD_QUALITY = 8
    NAMES_DIFFER = 9
    BAD_HEADER = 10


class Task(IntEnum):
    """What is made of a pair whose overlap was found."""

    MERGE = 0
    TRIM = 1
    CORRECT = 2


class Product(IntEnum):
    """A kind of text that a pair can give. An output that takes both mates' is interleaved."""

    MERGED = 0  # under TRIM and CORRECT, the first mate of a pair that overlapped
    MERGED_MATE = 1  # under TRIM and CORRECT, its second mate
    UNMERGED = 2
    UNMERGED_MATE = 3
    DISCARDED = 4
    DETAILS = 5
    ALIGNMENTS = 6
    OVERHANGS = 7
    ORPHANS = 8  # the reader sets them aside before any kernel sees a pair
    LOCI = 9  # a line for each merged read, with its locus
    SEQUENCES = 10  # the same, after its bases and a tab


PRODUCTS = len(Product)
OVERLAPPED_MATES, UNMERGED_MATES = (Product.MERGED, Product.MERGED_MATE), (Product.UNMERGED, Product.UNMERGED_MATE)
EVERY_PAIR = (Product.MERGED, *UNMERGED_MATES, Product.DISCARDED)  # of a run that merges
NOWHERE = -1
NO_CONFIDENCE = -1.0  # of a verdict to which the method gives no probability


class RecordLayout(IntEnum):
    """How the kernels write a read. `files/formats.py` has the formats."""

    FASTQ = 0
    FASTA = 1
    TABBED = 2  # name, bases, qualities and then the mate's, on one line


class HeaderRule(IntEnum):
    """How much of the first mate's header a merged read keeps."""

    WHOLE = 0
    BEFORE_LAST_SLASH = 1
    BEFORE_DELIMITER = 2


class LogStyle(IntEnum):
    NATIVE = 0
    NGMERGE = 1
    BBMERGE = 2


class Consensus(IntEnum):
    POSTERIOR = 0
    PEAR = 1
    FLASH = 2
    BBMERGE = 3
    NGMERGE = 4
    FASTQ_JOIN = 5
    FLASH_CAPPED = 6
    CONTEXT = 7
    BBMERGE_CAPPED = 8  # agreement lowers a quality that is above the cap


class BaseKind(IntEnum):
    """Bases whose errors depend on cycle and sequence in different ways."""

    POOR = 0
    GOOD = 1  # of at least LEAST_GOOD_QUALITY
    FLAT = 2  # in a read whose qualities say nothing


BASE_KINDS = len(BaseKind)


class Winner(IntEnum):
    """Whose base is written where the mates disagree."""

    FIRST = 0
    SECOND = 1
    NEITHER = 2
    NEARER_START = 3  # the mate that reached the column in fewer cycles
