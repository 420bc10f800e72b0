"""A k-mer as the two bit planes of its bases, with the first base in the lowest bit.

A mate is read forwards or `reverse`: reverse-complemented. The second mate, read in reverse, is as it was sequenced.
"""

from ctypes import c_uint8

from streammerge.kernels.kmers.planes import Plane, as_wide_as, lower_word, plane_from, reversed_plane, upper_word
from streammerge.kernels.mates import is_known
from streammerge.kernels.toolkit.jit import inline
from streammerge.kernels.toolkit.pointers import Pointer, constants
from streammerge.kernels.toolkit.vectors import bit_window
from streammerge.layout.kmer_structures import Graph
from streammerge.layout.structures import Mate

Kmer = tuple[Plane, Plane]

NO_CODE = 4
_COMPLEMENT = 2
_letters = constants(c_uint8, b"ACTG")


@inline
def complement(code: int) -> int:
    return code ^ _COMPLEMENT


@inline
def letter_of(code: int, reverse: bool) -> int:
    return _letters()[complement(code) if reverse else code]


@inline
def index_of(mate: Mate, reverse: bool, place: int) -> int:
    return mate.length - 1 - place if reverse else place


@inline
def code_at(mate: Mate, reverse: bool, place: int) -> int:
    base = mate.bases[index_of(mate, reverse, place)]
    if not is_known(base):
        return NO_CODE
    return complement(base >> 1 & 3) if reverse else base >> 1 & 3


@inline
def quality_at(mate: Mate, reverse: bool, place: int) -> int:
    return mate.qualities[index_of(mate, reverse, place)]


@inline
def _plane_at(graph: Graph, words: Pointer, start: int) -> Plane:
    at = start >> 6
    return plane_from(
        graph, bit_window(words[at], words[at + 1], start), bit_window(words[at + 1], words[at + 2], start)
    )


@inline
def kmer_before(graph: Graph, mate: Mate, reverse: bool, end: int, size: int) -> Kmer:
    start = mate.length - end if reverse else end - size
    kmer = first_bases((_plane_at(graph, mate.low, start), _plane_at(graph, mate.high, start)), size)
    return reverse_complement(kmer, size) if reverse else kmer


@inline
def load_kmer(graph: Graph, stored: Pointer) -> Kmer:
    return plane_from(graph, stored[0], stored[2]), plane_from(graph, stored[1], stored[3])


@inline
def store_kmer(stored: Pointer, kmer: Kmer) -> None:
    stored[0], stored[1] = lower_word(kmer[0]), lower_word(kmer[1])
    stored[2], stored[3] = upper_word(kmer[0]), upper_word(kmer[1])


@inline
def no_kmer(graph: Graph) -> Kmer:
    """Equals no k-mer, because none reaches the highest bit of its planes."""
    return plane_from(graph, -1, -1), plane_from(graph, -1, -1)


@inline
def is_kmer(kmer: Kmer) -> bool:
    return not kmer[0] < 0


@inline
def reverse_complement(kmer: Kmer, size: int) -> Kmer:
    return reversed_plane(kmer[0], size), reversed_plane(kmer[1] ^ -1, size)


@inline
def followed_by(kmer: Kmer, code: int, size: int) -> Kmer:
    """The next k-mer along."""
    low, high = as_wide_as(kmer[0], code & 1), as_wide_as(kmer[1], code >> 1 & 1)
    return kmer[0] >> 1 | low << (size - 1), kmer[1] >> 1 | high << (size - 1)


@inline
def code_in(kmer: Kmer, place: int) -> int:
    return (lower_word(kmer[0] >> place) & 1) | (lower_word(kmer[1] >> place) & 1) << 1


@inline
def first_bases(kmer: Kmer, count: int) -> Kmer:
    mask = (as_wide_as(kmer[0], 1) << count) - 1
    return kmer[0] & mask, kmer[1] & mask


@inline
def last_bases(kmer: Kmer, count: int, size: int) -> Kmer:
    return kmer[0] >> (size - count), kmer[1] >> (size - count)


@inline
def core_of(kmer: Kmer, size: int) -> Kmer:
    return first_bases(last_bases(kmer, size - 1, size), size - 2)


@inline
def are_equal(kmer: Kmer, other: Kmer) -> bool:
    return (kmer[0] == other[0]) & (kmer[1] == other[1])


@inline
def precedes(kmer: Kmer, other: Kmer) -> bool:
    return (kmer[1] < other[1]) | ((kmer[1] == other[1]) & (kmer[0] < other[0]))
