"""Finds where each record lies in a region of text, so that the reader can cut both inputs at the same pair.

Four-line FASTQ takes a short path. Anything else (CRLF, blank or wrapped lines, FASTA) takes a careful one, which
unwraps the record where it lies and pads it with newlines, so that framing the same text again finds the same record.
"""

from ctypes import c_uint8

from streammerge.kernels.toolkit.jit import entry, inline, kernel
from streammerge.kernels.toolkit.loops import vector_starts
from streammerge.kernels.toolkit.pointers import Pointer
from streammerge.kernels.toolkit.vectors import bits, find_byte, first_bits, first_difference, load64, prefetch
from streammerge.layout.codes import MAX_READ_LENGTH, MAX_RECORD_BYTES, Fault
from streammerge.layout.structures import Framing, Record

NEWLINE, TAB, SPACE, RETURN, PLUS, AT, ANGLE = b"\n\t \r+@>"
END_OF_FILE_MARK = 0x1A  # old Windows tools end text files with it
INCOMPLETE = -1
PUNCTUATION_BYTES = 8
_READ_AHEAD = 2048  # bytes


@entry(c_uint8, Record, Framing)
def frame(text: Pointer, index: Pointer, framing: Framing) -> int:
    """Add the whole records after the cursor to the index. At the end of input, the text must end in a newline."""
    while framing.records < framing.wanted and not framing.fault:
        if framing.marker == AT and _frame_plain(text, index, framing) == framing.wanted:
            break
        record = index + framing.records
        end = _frame_carefully(text, record, framing)
        if _is_too_large(record, framing, end):
            framing.fault = Fault.TOO_LARGE
        if end == INCOMPLETE or framing.fault:
            break
        count = 2 if framing.tabbed else 1
        size = size_as_fastq(record) + (size_as_fastq(record + 1) if framing.tabbed else 0)
        if size > framing.room:
            framing.full = 1
            break
        framing.room -= size
        framing.records += count
        framing.cursor = end
    return framing.records


@inline
def size_as_fastq(record: Record) -> int:
    return record.name_length + 2 * record.length + PUNCTUATION_BYTES


@inline
def _is_too_large(record: Record, framing: Framing, end: int) -> bool:
    if end == INCOMPLETE:
        return not framing.fault and framing.filled - framing.cursor > MAX_RECORD_BYTES
    return record.length > MAX_READ_LENGTH or max(end - framing.cursor, size_as_fastq(record)) > MAX_RECORD_BYTES


@inline
def _frame_plain(text: Pointer, index: Pointer, framing: Framing) -> int:
    """Add four-line records up to the first that is not plain, and return the number of records in the index.

    Which path a record takes depends on how its text arrived, so this one takes only what the other reads alike.
    A read is guessed to be as long as the last, so that finding the next record waits only for this one's header.
    """
    start, filled, room, count, wanted = framing.cursor, framing.filled, framing.room, framing.records, framing.wanted
    length = 0
    while count < wanted:
        prefetch(text + (start + _READ_AHEAD))
        header_end = find_byte(text, start, filled, NEWLINE)
        bases, name_length = header_end + 1, header_end - start - 1
        if bases + length + 2 >= filled or text[bases + length] != NEWLINE or text[bases + length + 1] != PLUS:
            length = find_byte(text, bases, filled, NEWLINE) - bases
        qualities = bases + length + 3
        if qualities < filled and text[qualities - 1] != NEWLINE:  # the '+' line may repeat the header
            if qualities + name_length >= filled:
                break
            if first_difference(text + (qualities - 1), text + (start + 1), name_length + 1) <= name_length:
                break
            qualities += name_length
        end, size = qualities + length + 1, name_length + 2 * length + PUNCTUATION_BYTES
        if (
            end > filled
            or not 0 < length <= MAX_READ_LENGTH
            or size > room
            or max(size, end - start) > MAX_RECORD_BYTES
        ):
            break
        is_plain = (text[start] == AT) & (text[header_end - 1] > SPACE) & (text[bases] > AT)
        is_plain &= (text[bases + length + 1] == PLUS) & (text[end - 1] == NEWLINE)
        if not is_plain or _has_blanks(text + bases, text + qualities, length):
            break
        _set_record(index + count, start + 1, header_end, bases, length, qualities)
        start, room, count = end, room - size, count + 1
    framing.cursor, framing.room, framing.records = start, room, count
    return count


@inline
def _has_blanks(bases: Pointer, qualities: Pointer, length: int) -> bool:
    """Whether either line has a line end, a space or any other control character in it."""
    blanks, last = 0, (length - 1) & -64
    for at in vector_starts(last):
        blanks |= bits(min(load64(bases + at), load64(qualities + at)) <= SPACE)
    return blanks | bits(min(load64(bases + last), load64(qualities + last)) <= SPACE) & first_bits(length - last) != 0


@inline
def _set_record(record: Record, name: int, name_end: int, bases: int, length: int, qualities: int) -> None:
    record.name = name
    record.name_length = name_end - name
    record.bases = bases
    record.length = length
    record.qualities = qualities


@kernel
def _frame_carefully(text: Pointer, record: Record, framing: Framing) -> int:
    _skip_filler(text, framing)
    start = framing.cursor
    if start == framing.filled or (framing.filled - start < 3 and not framing.at_end):  # could be part of a BOM
        return INCOMPLETE
    if framing.tabbed:
        return _frame_tabbed(text, record, framing)
    if not framing.marker and (text[start] == AT or text[start] == ANGLE):
        framing.marker = text[start]
    if text[start] != framing.marker or not framing.marker:
        framing.fault = Fault.NO_HEADER
        return INCOMPLETE
    header_end = find_byte(text, start, framing.filled, NEWLINE)
    if header_end == framing.filled:
        return INCOMPLETE
    _set_record(record, start + 1, _trimmed_end(text, start + 1, header_end), header_end + 1, 0, -1)
    end = _frame_fasta(text, record, framing) if framing.marker == ANGLE else _frame_fastq(text, record, framing)
    if end == INCOMPLETE and framing.at_end and not framing.fault:
        framing.fault = Fault.CUT_SHORT
    return end


@kernel
def _skip_filler(text: Pointer, framing: Framing) -> None:
    """Pass over blank lines and byte-order marks, which `cat` leaves between files too."""
    at = framing.cursor
    while at < framing.filled:
        if _is_blank(text[at]) or text[at] == NEWLINE or text[at] == END_OF_FILE_MARK:
            at += 1
        elif at + 3 <= framing.filled and text[at] == 0xEF and text[at + 1] == 0xBB and text[at + 2] == 0xBF:
            at += 3
        else:
            break
    framing.cursor = at


@inline
def _is_blank(symbol: int) -> bool:
    return symbol == SPACE or symbol == TAB or symbol == RETURN


@kernel
def _trimmed_end(text: Pointer, start: int, end: int) -> int:
    while end > start and _is_blank(text[end - 1]):
        end -= 1
    return end


@kernel
def _lines_before(text: Pointer, start: int, filled: int, stop: int, other_stop: int) -> tuple[int, int]:
    """Walk whole lines up to one that starts with a stop symbol. Gives its place and the symbols passed."""
    symbols = 0
    while start < filled and text[start] != stop and text[start] != other_stop:
        end = find_byte(text, start, filled, NEWLINE)
        symbols += _trimmed_end(text, start, end) - start
        start = end + 1
    return start, symbols


@kernel
def _frame_fasta(text: Pointer, record: Record, framing: Framing) -> int:
    # Any line would pass as bases, so a file with bare carriage returns, or in UTF-16, would be one record.
    name_end = record.name + record.name_length
    if min(find_byte(text, record.name, name_end, RETURN), find_byte(text, record.name, name_end, 0)) < name_end:
        framing.fault = Fault.BAD_HEADER
        return INCOMPLETE
    end, record.length = _lines_before(text, record.bases, framing.filled, ANGLE, AT)
    if end > framing.filled or (end == framing.filled and not framing.at_end):
        return INCOMPLETE
    _unwrap(text, record.bases, end)
    return end


@kernel
def _frame_fastq(text: Pointer, record: Record, framing: Framing) -> int:
    filled = framing.filled
    separator, length = _lines_before(text, record.bases, filled, PLUS, AT)
    if separator < filled and text[separator] == AT:
        framing.fault = Fault.NO_SEPARATOR
    separator_end = find_byte(text, separator, filled, NEWLINE)
    if separator_end >= filled or framing.fault:
        return INCOMPLETE
    if not _repeats_name(text, record, separator + 1, _trimmed_end(text, separator + 1, separator_end)):
        framing.fault = Fault.SEPARATOR_DIFFERS
        return INCOMPLETE
    # Quality lines may start with '@' or '+', so only their number of symbols says where they end.
    end, symbols = separator_end + 1, 0
    while symbols < length:
        line_end = find_byte(text, end, filled, NEWLINE)
        if line_end >= filled:
            return INCOMPLETE
        symbols += _trimmed_end(text, end, line_end) - end
        end = line_end + 1
    if symbols != length:
        framing.fault = Fault.QUALITY_LENGTH
        return INCOMPLETE
    record.length, record.qualities = length, separator_end + 1
    _unwrap(text, record.bases, separator)
    _unwrap(text, record.qualities, end)
    return end


@kernel
def _repeats_name(text: Pointer, record: Record, start: int, end: int) -> bool:
    """A '+' line is bare, or repeats the header up to the end of a word."""
    count = end - start
    if count > record.name_length or first_difference(text + start, text + record.name, count) < count:
        return False
    return count == 0 or count == record.name_length or _is_blank(text[record.name + count])


@kernel
def _unwrap(text: Pointer, start: int, end: int) -> None:
    line_end = find_byte(text, start, end, NEWLINE)
    target = _trimmed_end(text, start, line_end)
    while line_end + 1 < end:
        line = line_end + 1
        line_end = find_byte(text, line, end, NEWLINE)
        for at in range(line, _trimmed_end(text, line, line_end)):
            text[target] = text[at]
            target += 1
    for at in range(target, end):
        text[at] = NEWLINE


@kernel
def _frame_tabbed(text: Pointer, record: Pointer, framing: Framing) -> int:
    """One line holds a name, bases and qualities, and perhaps the mate's. A lone read's mate starts at -1."""
    start = framing.cursor
    line_end = find_byte(text, start, framing.filled, NEWLINE)
    if line_end >= framing.filled:
        return INCOMPLETE
    end = _trimmed_end(text, start, line_end)
    name_end = tab = find_byte(text, start, end, TAB)
    for mate in range(2):
        if mate == 1 and tab == end:
            _set_record(record + mate, start, name_end, -1, 0, start)
            break
        bases = tab + 1
        qualities = find_byte(text, bases, end, TAB) + 1
        tab = find_byte(text, qualities, end, TAB)
        _set_record(record + mate, start, name_end, bases, qualities - 1 - bases, qualities)
        if qualities > end or tab - qualities != qualities - 1 - bases or (mate == 1 and tab != end):
            framing.fault = Fault.QUALITY_LENGTH
        elif record[mate].length > MAX_READ_LENGTH:
            framing.fault = Fault.TOO_LARGE
        if framing.fault:
            return INCOMPLETE
    return line_end + 1
