"""Finds where a few bases of one read lie in the other, far more cheaply than comparing them at every length."""

from streammerge.kernels.toolkit.jit import inline
from streammerge.kernels.toolkit.pointers import Pointer
from streammerge.kernels.toolkit.vectors import bits, first_bits, load64, lowest_bit

SEED = 8  # bases
NOT_FOUND = -1


@inline
def find_seed(seed: Pointer, bases: Pointer, length: int) -> int:
    """The first place in `bases` that holds the seed."""
    for start in range(0, length - SEED + 1, 64):
        differing = load64(bases + start) ^ seed[0]  # a mask that is carried round a loop is slow without AVX-512
        for at in range(1, SEED):
            differing |= load64(bases + (start + at)) ^ seed[at]
        found = bits(differing == 0) & first_bits(length - SEED + 1 - start)
        if found:
            return start + lowest_bit(found)
    return NOT_FOUND
