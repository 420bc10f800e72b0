"""Whether two headers belong to mates."""

from streammerge.kernels.mates import word_length
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import Pointer
from streammerge.kernels.toolkit.vectors import find_byte, first_difference
from streammerge.layout.structures import Mate

SLASH, DOT, UNDERSCORE, COLON, DASH, BAR, HASH, ONE, TWO, THREE, F, R = b"/._:-|#123FR"
LOWER_CASE = 0x20


@inline
def are_mates(first: Mate, second: Mate) -> bool:
    """The first words are equal, or differ only in a mate number such as /1 and /2."""
    name, other = first.text + first.record.name, second.text + second.record.name
    length = word_length(name, first.record.name_length)
    if length != word_length(other, second.record.name_length):
        return False
    at = first_difference(name, other, length)
    return at == length or _is_mate_label(name, other, length, at)


@kernel
def _is_mate_label(name: Pointer, other: Pointer, length: int, at: int) -> bool:
    rest = length - at - 1
    if at == 0 or (rest and name[at + 1] != HASH) or first_difference(name + at + 1, other + at + 1, rest) < rest:
        return False
    low, high, before = min(name[at], other[at]), max(name[at], other[at]), name[at - 1]
    if low | LOWER_CASE == F | LOWER_CASE and high | LOWER_CASE == R | LOWER_CASE:
        return _is_separator(before)
    if low != ONE or not (high == TWO or (high == THREE and before == SLASH)):  # /3 follows an index read
        return False
    if before == R:
        return at > 1 and _is_separator(name[at - 2])
    # SRR1.1 and SRR1.2 are two spots; the mates of one are SRR1.1.1 and SRR1.1.2.
    is_spot_number = at > 4 and name[1] == R and name[2] == R and find_byte(name, 0, at, DOT) == at - 1
    return _is_separator(before) and not is_spot_number


@inline
def _is_separator(symbol: int) -> bool:
    return symbol in (SLASH, DOT, UNDERSCORE, COLON, DASH, BAR)
