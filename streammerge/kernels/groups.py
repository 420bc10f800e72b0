"""Pairs go through each step in small groups. A step lists the pairs that the next must see, so that one need not ask.

What bases a pair has is a coin toss to the CPU, and a jump that it guesses wrongly costs as much as 100 instructions.
A list of pairs is a word with a bit for each place in the group. A list of columns is an array of `Mark`s.
"""

from streammerge.kernels.toolkit.jit import inline
from streammerge.kernels.toolkit.pointers import Pointer, address_of
from streammerge.kernels.toolkit.vectors import lowest_bit, pick, without_lowest_bit
from streammerge.layout.structures import Mate, Pair

_LONGEST_STEADY = 192  # columns


@inline
def next_pair(pairs: Pointer, listed: int) -> tuple[Pair, int]:
    """The first pair of a list, and the rest of the list."""
    return pairs + lowest_bit(listed), without_lowest_bit(listed)


@inline
def listed_if(condition: bool, pair: Pair) -> int:
    """A list of this pair, or an empty one."""
    return int(condition) << (pair.place & 63)


@inline
def only(pair: Pair) -> int:
    return listed_if(True, pair)


@inline
def group_of(pair: Pair) -> Pointer:
    return pair + -pair.place


@inline
def steady(columns: int, mate: Mate) -> int:
    """At least this many columns, and the same number for most pairs, so that the end of a loop is foreseen."""
    return max(columns, min(mate.length, _LONGEST_STEADY))


@inline
def add_mark(end: Pointer, places: int, start: int, pair: Pair, side: int) -> Pointer:
    """Add up to 64 places from `start` on to a list, and return its new end."""
    end.places, end.start, end.pair, end.side = places, start, pair.place, side
    return end + int(places != 0)


@inline
def has_marks(mark: Pointer, end: Pointer) -> bool:
    return address_of(mark) < address_of(end)


@inline
def next_place(mark: Pointer, places: int) -> tuple[int, Pointer, int]:
    """The first of the places that are left of a mark. Then the mark, and its places, that are left after that."""
    rest = without_lowest_bit(places)
    return mark.start + lowest_bit(places), mark + int(rest == 0), pick(rest == 0, mark[1].places, rest)
