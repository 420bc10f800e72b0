"""Takes a pair out of a block."""

from streammerge.kernels.forced_trimming import force_trim
from streammerge.kernels.formats.mate_names import are_mates
from streammerge.kernels.mates import load_mate
from streammerge.kernels.toolkit.jit import inline
from streammerge.kernels.toolkit.pointers import as_bytes, viewer
from streammerge.layout.codes import Fault
from streammerge.layout.structures import Block, Mate, Pair, Reading, Record

_as_records = viewer(Record)


@inline
def load_pair(block: Block, number: int, pair: Pair, reading: Reading) -> bool:
    """False for a faulty pair, which is then described in the block."""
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
        if reading.screening.edits:
            force_trim(pair, reading)
        return True
    return False


@inline
def _point_at_record(mate: Mate, block: Block, side: int, number: int) -> None:
    mate.text = as_bytes(block) + block.text_at[side]
    mate.record = _as_records(as_bytes(block) + block.index_at[side]) + number * block.records_per_pair
