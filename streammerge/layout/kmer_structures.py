"""The memory that the k-mer kernels and their Python side share.

table:  | bucket | bucket | ...                                  ENTRIES entries each
key:    | hash of the core: 60 bits | first base | last base |   the core is the k-mer without those two
entry:  | the key's lower 47 bits | overflow mark | count: 16 bits |

The core alone picks the bucket, so one look at memory shows every way in which a path can go on.
"""

from ctypes import POINTER, Structure, c_int64, c_uint8
from enum import IntEnum

from streammerge.layout.codes import MAX_ADDED_BASES
from streammerge.layout.structures import FRAGMENT_ROOM, MATE_ROOM

ENTRIES = 16
BUCKET_BYTES = 8 * ENTRIES
MAX_COUNT = 0xFFFF
LEAST_COUNT = 2  # a k-mer that was seen once is most likely an error, and reads as absent
LONGEST_NARROW_KMER = 62  # up to this k, each of a k-mer's two bit planes is one word
EVEN_ODDS = 1 << 16  # a doubt is -log2 of the probability of being right, times this

PARTITION_BITS = 5
PARTITIONS = 1 << PARTITION_BITS
PARTITION_KEYS = 4096  # buffered for each
TALLY_BITS = 18
CHUNK_BYTES = 1 << 19  # of a partition, read at a time

SEARCH_STEPS = 2000  # for a search through forks, besides those that cross the gap
WIDEST_GAP = 2 * MAX_ADDED_BASES
EDIT_MARGIN = MAX_ADDED_BASES


class Mode(IntEnum):
    CONFIRM = 0
    STRICT = 1
    FALLBACK = 2
    FIRST = 3


class Parameters(Structure):
    """Lies in `Settings.extension`."""

    _fields_ = [
        ("size", c_int64),  # k
        ("buckets", c_int64),
        ("extend", c_int64),
        ("mode", c_int64),
        ("correct", c_int64),
        ("filter", c_int64),
        ("doubt_limit", c_int64),  # a k-mer is counted if its bases' doubts sum to less
    ]


class Tallied(Structure):
    _fields_ = [("key", c_int64), ("count", c_int64)]


class Overflow(Structure):
    """The parent's workspace for the keys that found their bucket full."""

    _fields_ = [
        ("table", c_int64),
        ("buckets", c_int64),
        ("keys", POINTER(c_int64)),  # those in hand
        ("key_count", c_int64),
        ("level", c_int64),  # how many times they have been partitioned
        ("filled", c_int64 * PARTITIONS),
        ("buffers", c_int64 * PARTITION_KEYS * PARTITIONS),
        ("tally_bits", c_int64),
        ("distinct", c_int64),
        ("tally", Tallied * (1 << TALLY_BITS)),
        ("lost", c_int64),  # k-mers of at least LEAST_COUNT for which the table has no room
    ]


class Stop(IntEnum):
    """Why a walk ended."""

    LIMIT = 0
    ARRIVED = 1  # at the other mate's anchor
    DEAD_END = 2
    FORK = 3
    UNKNOWN = 4  # the table had no room for what lies ahead


StoredKmer = c_int64 * 4  # the lower words of its planes, and then the upper


class Walk(Structure):
    """A path that starts inside a mate and runs on past its end. Places count from where the mate starts."""

    _fields_ = [
        ("start", c_int64),  # the end of the anchor, the k-mer that it sets out from; 0 if there is none
        ("anchor", StoredKmer),
        ("end", c_int64),
        ("stop", c_int64),
        ("branched", c_int64),  # another path joined or left it
        ("codes", c_uint8 * FRAGMENT_ROOM),
        ("qualities", c_uint8 * FRAGMENT_ROOM),
    ]


class EditedMate(Structure):
    """Room to change a mate in: a copy of its stores, with a margin at each end for the widest gap."""

    _fields_ = [
        ("base_store", c_uint8 * (MATE_ROOM + 2 * EDIT_MARGIN)),
        ("quality_store", c_uint8 * (MATE_ROOM + 2 * EDIT_MARGIN)),
    ]


class Place(Structure):
    _fields_ = [("kmer", StoredKmer), ("end", c_int64)]


class Graph(Structure):
    """A worker's view of the table, and its workspace. It lies in `Shared.graph`."""

    _fields_ = [
        ("table", POINTER(c_int64)),
        ("buckets", c_int64),
        ("size", c_int64),
        ("depth", c_int64),  # how often the k-mers of the pair in hand were seen, roughly
        ("solid", c_int64),  # the least count that errors do not explain at that depth
        ("walks", Walk * 2),
        ("edited_mates", EditedMate * 2),
        ("queue", Place * (SEARCH_STEPS + WIDEST_GAP + 4)),
        ("keys", c_int64 * MATE_ROOM),
    ]
