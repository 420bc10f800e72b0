"""A mate's window: the cycles of its record that are in use. Trimming narrows it, and the mate's writer honours it."""

from streammerge.kernels.mates import index_mate
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.layout.structures import Mate, Pair, Reading, Writing

Windows = tuple[int, int, int, int]  # the start and the end of each mate's


@inline
def move_window(mate: Mate, start: int, end: int) -> None:
    """Set a window for writing. The bit planes go stale, so use `set_window` if the mates will be compared again."""
    offset = mate.record.length - end if mate.is_second else start
    mate.start, mate.end, mate.length = start, end, end - start
    mate.bases, mate.qualities = mate.all_bases + offset, mate.all_qualities + offset


@kernel
def set_window(mate: Mate, start: int, end: int, reading: Reading) -> None:
    move_window(mate, start, end)
    index_mate(mate, reading)


@inline
def keep_cycles(mate: Mate, count: int, reading: Reading) -> None:
    """Move the window's 3' end, so that it holds this many cycles."""
    set_window(mate, mate.start, mate.start + count, reading)


@inline
def windows_of(pair: Pair) -> Windows:
    return pair.first.start, pair.first.end, pair.second.start, pair.second.end


@inline
def whole_windows(pair: Pair) -> Windows:
    return 0, pair.first.record.length, 0, pair.second.record.length


@inline
def move_windows(pair: Pair, windows: Windows) -> None:
    move_window(pair.first, windows[0], windows[1])
    move_window(pair.second, windows[2], windows[3])


@kernel
def restore_windows(pair: Pair, windows: Windows, reading: Reading) -> None:
    """Go back to windows that `windows_of` saved."""
    if windows != windows_of(pair):
        set_window(pair.first, windows[0], windows[1], reading)
        set_window(pair.second, windows[2], windows[3], reading)


@inline
def reopen_windows(pair: Pair, writing: Writing) -> None:
    """Undo the trimming that was only for judging the pair, unless mates are written as the method left them."""
    if not writing.mates_as_loaded:
        move_windows(pair, whole_windows(pair))
