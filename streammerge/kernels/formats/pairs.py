"""Takes a group of pairs out of a block."""

from streammerge.kernels.formats.mate_names import are_mates
from streammerge.kernels.mates import load_mate
from streammerge.kernels.toolkit.jit import inline, kernel, step
from streammerge.kernels.toolkit.pointers import Pointer, address_of, as_bytes, as_int64s, viewer
from streammerge.kernels.toolkit.vectors import first_bits, round_up_to_vector
from streammerge.kernels.windows import set_window
from streammerge.layout.codes import PADDING, Fault
from streammerge.layout.counts import SurveyCounts
from streammerge.layout.structures import GROUP_ROOM, Block, Mate, Pair, Reading, Record, Result, Settings, Workspace

_as_records, _as_results, _as_survey = viewer(Record), viewer(Result), viewer(SurveyCounts)
_PLANE_PADDING = 64  # bytes of zeros that follow a bit plane
_MERGED_PADDING = 256  # the loops that build a read run on for this many bytes


@step
def load_group(block: Block, workspace: Workspace, settings: Settings) -> int:
    """Load the block's next pairs, and return how many. A faulty one ends the group, and is described in the block."""
    room, count, done = workspace.room + PADDING, 0, block.done
    end_of_room, margin = address_of(room) + GROUP_ROOM, round_up_to_vector(settings.most_added)
    for place in range(min(settings.group_pairs, block.pairs - done)):
        pair, number = workspace.pairs + place, done + place
        _point_at_record(pair.first, block, 0, number)
        _point_at_record(pair.second, block, 1, number)
        room = _give_room(pair, room, margin)
        if (place and address_of(room) > end_of_room) or not _load_pair(block, pair, settings.reading):
            break
        pair.shared, pair.place, pair.number = workspace.shared, place, block.first_pair + number
        pair.result, pair.survey = _as_results(as_bytes(block) + block.results_at) + number, _as_survey(0)
        count += 1
    workspace.group = first_bits(count)
    return count


@inline
def _give_room(pair: Pair, room: Pointer, margin: int) -> Pointer:
    """Lay out the pair's stores and bit planes, each as long as its reads need. Returns the room that is left."""
    first, second = (round_up_to_vector(pair.first.record.length), round_up_to_vector(pair.second.record.length))
    sizes = (first << 20 | second) << 20 | margin
    if (pair.room_start != address_of(room)) | (
        pair.room_sizes != sizes
    ):  # most pairs are like the last in their place
        pair.room_start, pair.room_sizes = address_of(room), sizes
        room = _give_mate_room(pair.second, _give_mate_room(pair.first, room, first, margin), second, margin)
        merged = first + second + 2 * margin + _MERGED_PADDING
        pair.merged_bases, pair.merged_qualities, pair.room_end = room, room + merged, room + 2 * merged
    return pair.room_end


@inline
def _give_mate_room(mate: Mate, room: Pointer, length: int, margin: int) -> Pointer:
    plane = round_up_to_vector((length + margin) >> 3) + _PLANE_PADDING
    mate.low, mate.high, mate.trusted = as_int64s(room), as_int64s(room + plane), as_int64s(room + 2 * plane)
    room += 3 * plane
    mate.base_store, mate.quality_store = room, room + length
    mate.assumed_store = room + (2 * length + margin)  # a mate that k-mers extend may grow either way
    return room + (3 * length + 2 * margin + 64)


@inline
def _load_pair(block: Block, pair: Pair, reading: Reading) -> bool:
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
