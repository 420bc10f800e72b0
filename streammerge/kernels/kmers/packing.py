"""A k-mer as two words, the bit planes of its bases, with the first base in the lowest bit.

A mate is read forwards or `turned`: reverse-complemented. The second mate, turned, is as it was sequenced.
"""

from ctypes import c_uint8

from streammerge.kernels.mates import is_known
from streammerge.kernels.toolkit.jit import inline
from streammerge.kernels.toolkit.pointers import constants
from streammerge.kernels.toolkit.vectors import bit_window, reverse_bits, shift_right
from streammerge.layout.structures import Mate

Kmer = tuple[int, int]

NO_CODE = 4
_COMPLEMENT = 2
_letters = constants(c_uint8, b"ACTG")


@inline
def complement(code: int) -> int:
    return code ^ _COMPLEMENT


@inline
def letter_of(code: int, turned: bool) -> int:
    return _letters()[complement(code) if turned else code]


@inline
def index_of(mate: Mate, turned: bool, place: int) -> int:
    return mate.length - 1 - place if turned else place


@inline
def code_at(mate: Mate, turned: bool, place: int) -> int:
    base = mate.bases[index_of(mate, turned, place)]
    if not is_known(base):
        return NO_CODE
    return complement(base >> 1 & 3) if turned else base >> 1 & 3


@inline
def quality_at(mate: Mate, turned: bool, place: int) -> int:
    return mate.qualities[index_of(mate, turned, place)]


@inline
def kmer_before(mate: Mate, turned: bool, end: int, size: int) -> Kmer:
    start = mate.length - end if turned else end - size
    word, mask = start >> 6, (1 << size) - 1
    low = bit_window(mate.low[word], mate.low[word + 1], start) & mask
    high = bit_window(mate.high[word], mate.high[word + 1], start) & mask
    return reverse_complement((low, high), size) if turned else (low, high)


@inline
def reverse_complement(kmer: Kmer, size: int) -> Kmer:
    return shift_right(reverse_bits(kmer[0]), 64 - size), shift_right(reverse_bits(~kmer[1]), 64 - size)


@inline
def followed_by(kmer: Kmer, code: int, size: int) -> Kmer:
    """The next k-mer along."""
    return kmer[0] >> 1 | (code & 1) << (size - 1), kmer[1] >> 1 | (code >> 1 & 1) << (size - 1)


@inline
def code_in(kmer: Kmer, place: int) -> int:
    return (kmer[0] >> place & 1) | (kmer[1] >> place & 1) << 1


@inline
def first_bases(kmer: Kmer, count: int) -> Kmer:
    return kmer[0] & ((1 << count) - 1), kmer[1] & ((1 << count) - 1)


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
