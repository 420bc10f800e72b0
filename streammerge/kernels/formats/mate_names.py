"""Whether two headers belong to mates."""

from streammerge.kernels.mates import word_length
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import Pointer
from streammerge.kernels.toolkit.vectors import bits, find_byte, first_difference, load64, lowest_bit
from streammerge.layout.structures import Record

SLASH, DOT, UNDERSCORE, COLON, DASH, BAR, HASH, EQUALS, ONE, TWO, THREE, F, R = b"/._:-|#=123FR"
LOWER_CASE, SPACE = 0x20, ord(" ")
PRESTO_FIELD = tuple(b"|READ=")


@inline
def are_mates(text: Pointer, record: Record, other_text: Pointer, other_record: Record) -> bool:
    """The first words are equal, or differ only in a mate label such as /1 and /2."""
    name, other = text + record.name, other_text + other_record.name
    end = lowest_bit(bits(load64(name) <= SPACE))
    is_in_both = (end < min(record.name_length, other_record.name_length)) | (
        record.name_length == other_record.name_length
    )
    if is_in_both & (lowest_bit(bits(load64(name) != load64(other))) > end):
        return True
    length = word_length(name, record.name_length)
    if length != word_length(other, other_record.name_length):
        return False
    at = first_difference(name, other, length)
    return at == length or _is_mate_label(name, other, length, at)


@kernel
def _is_mate_label(name: Pointer, other: Pointer, length: int, at: int) -> bool:
    rest = length - at - 1
    if at == 0 or (rest and first_difference(name + at + 1, other + at + 1, rest) < rest):
        return False
    low, high, before = min(name[at], other[at]), max(name[at], other[at]), name[at - 1]
    is_last = rest == 0 or name[at + 1] == HASH
    if low | LOWER_CASE == F | LOWER_CASE and high | LOWER_CASE == R | LOWER_CASE:
        return is_last and _is_separator(before)
    if low != ONE or not (high == TWO or (high == THREE and before == SLASH)):  # /3 follows an index read
        return False
    # UMI tools add to the end of a name. A further slash would make the number a field, as in PacBio's names.
    if not is_last and (name[at + 1] == SLASH or not _is_separator(name[at + 1])):
        return False
    if before == SLASH:
        return True
    if before == R:
        return at > 1 and _is_separator(name[at - 2])
    if before == EQUALS:
        return _follows_presto_field(name, at)
    if at > 4 and name[1] == R and name[2] == R and before == DOT:
        # SRR1.1 and SRR1.2 are two spots; the mates of one are SRR1.1.1 and SRR1.1.2.
        return find_byte(name, 0, at, DOT) < at - 1
    # Inside a name, a number between other separators may be a lane or a tile.
    return is_last and _is_separator(before)


@inline
def _follows_presto_field(name: Pointer, at: int) -> bool:
    start = at - len(PRESTO_FIELD)
    if start < 0:
        return False
    for offset in range(len(PRESTO_FIELD)):
        if name[start + offset] != PRESTO_FIELD[offset]:
            return False
    return True


@inline
def _is_separator(symbol: int) -> bool:
    return symbol in (SLASH, DOT, UNDERSCORE, COLON, DASH, BAR)
