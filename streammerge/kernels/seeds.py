"""Finds where a few bases of one read lie in the other, far more cheaply than comparing them at every length."""

from streammerge.kernels.toolkit.jit import inline
from streammerge.kernels.toolkit.loops import vector_starts
from streammerge.kernels.toolkit.pointers import Pointer
from streammerge.kernels.toolkit.vectors import Vector, bits, first_bits, load64, lowest_bit

SEED = 8  # bases
NOT_FOUND = -1


@inline
def find_seed(seed: Pointer, bases: Pointer, length: int) -> int:
    """The first place in `bases` that holds the seed."""
    for start in vector_starts(length - SEED + 1):
        differing = _differing_from_four(seed, bases + start) | _differing_from_four(seed + 4, bases + (start + 4))
        found = bits(differing == 0) & first_bits(length - SEED + 1 - start)
        if found:
            return start + lowest_bit(found)
    return NOT_FOUND


@inline
def _differing_from_four(seed: Pointer, bases: Pointer) -> Vector:
    """For each of 64 places, 0 if the four bases from there are the seed's. Written out, because a loop is slower."""
    first_two = (load64(bases) ^ seed[0]) | (load64(bases + 1) ^ seed[1])
    return first_two | (load64(bases + 2) ^ seed[2]) | (load64(bases + 3) ^ seed[3])


@inline
def hashes_of_fours(bases: Pointer) -> Vector:
    """For each of 64 places, a byte made from the four bases there. Many seeds can be sought in these at once."""
    return ((load64(bases + 3) * 4 + load64(bases + 2)) * 4 + load64(bases + 1)) * 4 + load64(bases)


@inline
def hash_of_four(bases: Pointer) -> int:
    return (((bases[3] * 4 + bases[2]) * 4 + bases[1]) * 4 + bases[0]) & 255


@inline
def differing_from_seed(hashes: tuple[Vector, Vector], first_half: int, second_half: int) -> Vector:
    """For each of 64 places, 0 if the seed may be there. `hashes` are those at the places, and four further on."""
    return (hashes[0] ^ first_half) | (hashes[1] ^ second_half)
