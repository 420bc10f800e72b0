"""Takes a pair out of a block."""

from streammerge.kernels.formats.mate_names import are_mates
from streammerge.kernels.mates import load_mate
from streammerge.kernels.toolkit.jit import inline, kernel
from streammerge.kernels.toolkit.pointers import as_bytes, viewer
from streammerge.kernels.windows import set_window
from streammerge.layout.codes import Fault
from streammerge.layout.structures import Block, Mate, Pair, Reading, Record

_as_records = viewer(Record)


@inline
def load_pair(block: Block, number: int, pair: Pair, reading: Reading) -> bool:
    """Load a pair into the workspace. False for a faulty one, which is then described in the block."""
    _point_at_record(pair.first, block, 0, number)
    _point_at_record(pair.second, block, 1, number)
    first, second = pair.first, pair.second
    if not load_mate(first, False, reading, block):
        block.fault_mate = 0
    elif not load_mate(second, True, reading, block):
        block.fault_mate = 1
    elif reading.check_names and not are_mates(first.text, first.record, second.text, second.record):
        block.fault, block.fault_mate = Fault.NAMES_DIFFER, 1
    else:
        if reading.first_window.is_narrowed:
            _narrow(first, reading)
            _narrow(second, reading)
        return True
    return False


@inline
def _point_at_record(mate: Mate, block: Block, side: int, number: int) -> None:
    mate.text = as_bytes(block) + block.text_at[side]
    mate.record = _as_records(as_bytes(block) + block.index_at[side]) + number * block.records_per_pair


@kernel
def _narrow(mate: Mate, reading: Reading) -> None:
    """Give a mate its first window. That is done here, once, because the k-mer modes judge a pair several times."""
    rule, length = reading.first_window, mate.length
    end = length - rule.cut_from_end
    if rule.length_multiple:
        end = min(end, length - length % rule.length_multiple)
    if rule.last_kept:
        end = min(end, rule.last_kept + 1)
    # Where nothing would be left, BBMerge keeps the first base, unless that is the only one.
    start, end = (rule.first_kept, end) if rule.first_kept < end else (0, int(length > 1))
    set_window(mate, start, end, reading)
