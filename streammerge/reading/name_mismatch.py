"""Works out why two reads' names differ, from the block that holds them, and says what to do."""

import re
from collections.abc import Sequence

from streammerge.errors import printable
from streammerge.messages import Message
from streammerge.reading.input_errors import USE_ORPHANS
from streammerge.reading.mate_names import NameIndex, first_word
from streammerge.stream.ring import Slot

_SHOWN = 50
_NAMES_COMPARED, _READS_COMPARED = 1000, 50  # pairs
_SEED, _LONGEST_COMPARED = 16, 1000  # bases
_COMPLEMENT = bytes.maketrans(b"ACGTU", b"TGCAA")
_ARCHIVE_NAME = re.compile(rb"[A-Z]RR\d+\.\d+")
_DUMP_AGAIN = "dump the run again with 'fasterq-dump --split-files'"
UNSPLIT = f"each record holds both mates end to end, as in an archive dump that was not split, so {_DUMP_AGAIN}."


def describe_name_mismatch(slot: Slot, is_first_pair: bool, other_file: str | None) -> str:
    """Explain the pair at which a worker stopped. `other_file` is R1's, or None for interleaved input."""
    first, second = (printable(slot.header(side, slot.block.done), _SHOWN) for side in range(2))
    problem = f"'{second}' is not the mate of '{first}' {f'in {other_file}' if other_file else 'before it'}"
    return Message("names_differ", "{problem}" + _explanation(slot, is_first_pair, other_file), problem=problem)


def _explanation(slot: Slot, is_first_pair: bool, other_file: str | None) -> str:
    """The template of the rest of the message."""
    if not is_first_pair or _any_names_match(slot, is_interleaved=not other_file):
        return f", so a mate is missing. If the reads were filtered and are still in order, {USE_ORPHANS}."
    pairs = range(min(slot.block.pairs, _READS_COMPARED))
    firsts, seconds = ([slot.bases(side, pair) for pair in pairs] for side in range(2))
    if not other_file and hold_both_mates(firsts + seconds):
        return f": {UNSPLIT}"
    in_step, out_of_step = list(map(_overlap, firsts, seconds)), list(map(_overlap, firsts, seconds[1:]))
    if _are_common(in_step) and sum(in_step) > 2 * sum(out_of_step):
        return (
            f" by name, but the reads overlap as mates do. If only the names differ, use {{name_check}}; "
            f"if a mate is missing, {USE_ORPHANS}."
        )
    if _are_common(in_step) and _are_numbered_alike(slot, len(firsts)):
        return (
            " by name. Any two reads of one amplicon overlap, so first make sure that these are R1 and R2 "
            "of one sample. If they are, use {name_check}."
        )
    if other_file:
        return f". Check that these are R1 and R2 of one sample; if mates are missing, {USE_ORPHANS}."
    if _ARCHIVE_NAME.fullmatch(first_word(slot.header(0, 0))):
        return f": each is a spot of its own. Give both R1 and R2 or, if it was not split, {_DUMP_AGAIN}."
    return f". Give both R1 and R2, or an interleaved file; if mates are missing, {USE_ORPHANS}."


def hold_both_mates(reads: Sequence[bytes]) -> bool:
    """In a record that is R1 and then R2, the overlap comes twice, once on each strand."""
    return _are_common([_overlap(read, read) for read in reads])


def _any_names_match(slot: Slot, is_interleaved: bool) -> bool:
    pairs = range(min(slot.block.pairs, _NAMES_COMPARED))
    earlier = [NameIndex(2 * len(pairs))] * 2 if is_interleaved else [NameIndex(len(pairs)) for _ in range(2)]
    for pair in pairs:
        for side in range(2):
            name = first_word(slot.header(side, pair))
            if any(earlier[1 - side].mates_of(name)):
                return True
            earlier[side].add(name, True)
    return False


def _are_numbered_alike(slot: Slot, pairs: int) -> bool:
    return all(_numbers_in(slot.header(0, pair)) == _numbers_in(slot.header(1, pair)) for pair in range(pairs))


def _numbers_in(header: bytes) -> list[bytes]:
    """Without any 1 or 2, which may be a mate's label. An archive's accession is never one."""
    if accession := _ARCHIVE_NAME.match(first_word(header)):
        return [accession[0]]
    return [number for number in re.findall(rb"\d+", first_word(header)) if number not in (b"1", b"2")]


def _are_common(found: Sequence[bool]) -> bool:
    return 5 * sum(found) >= len(found) > 0


def _overlap(read: bytes, other: bytes) -> bool:
    """Whether a stretch of one read is in the other's reverse complement. Simple repeats match by chance."""
    read, reverse = read[:_LONGEST_COMPARED].upper(), other[:_LONGEST_COMPARED].upper().translate(_COMPLEMENT)[::-1]
    seeds = (read[at : at + _SEED] for at in range(0, len(read) - _SEED + 1, 4))
    return any(seed in reverse and len(set(seed)) > 2 for seed in seeds)
