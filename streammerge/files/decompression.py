"""Turns a source's bytes into text, whatever their compression, without ever waiting while it has text to give."""

import io
from collections.abc import Callable
from typing import Any, NamedTuple

from streammerge.errors import StreamMergeError
from streammerge.files import codecs
from streammerge.files.alarm import Alarm, Interrupted
from streammerge.files.bgzf import BgzfReader, Inflate
from streammerge.files.bgzf_ending import EndingWatch
from streammerge.files.inflating_ahead import InflatedAhead
from streammerge.files.padding import GzipGapWatch, IllegalPadding, check_padding
from streammerge.files.sources import Source
from streammerge.messages import Message
from streammerge.sizes import KIB, MIB, format_size

_RAW_BYTES = 64 * KIB
_TEXT_BYTES = 256 * KIB
_EDGE_BYTES = 16
# A large gzip file is inflated straight into the slot. That reader waits for a full buffer, so it is not for streams.
_LARGE_FILE = 32 * MIB
_MOST_AHEAD = 8 * MIB
_OVER_WINDOW = (
    "its {codec} window takes {window}, which the budget has no room for. "
    "Use {memory:{enough}}, or decompress it first."
)


class Window(NamedTuple):
    """The memory that decompressors may take."""

    size: int
    budget_for: Callable[[int], int]  # a budget that would make it at least so large
    reads_ahead: bool = True  # for BGZF's members, in memory that the budget holds beside this

    def shared_by(self, inputs: int) -> "Window":
        return Window(self.size // inputs, lambda size: self.budget_for(size * inputs))


class DamagedStream(Exception):
    """Says what is wrong and what to do; the record reader adds the file and the record."""


class Decoder:
    def __init__(self, source: Source, window: Window, alarm: Alarm) -> None:
        self.codec: codecs.Codec | None = None
        self._source, self._window, self._alarm = source, window, alarm
        self._pending = b""
        self._member: Any = None
        self._member_head = b""
        self._zeros = 0  # since the last member
        self._gzip_file: Any = None
        self._ahead: InflatedAhead | None = None
        self._bgzf: BgzfReader | None = None
        self._is_sniffed = False
        self._head = b""  # of the raw bytes
        self._ending = EndingWatch()

    @property
    def lacks_ending(self) -> bool:
        """Whether a BGZF file lacks its end mark. Valid once the input has been read to its end."""
        return self._ending.is_mark_missing and not self._zeros  # only the mark may have padding

    @property
    def is_between_members(self) -> bool:
        """Whether all that was read has been given out, and the input could end here with nothing amiss."""
        return not (self._pending or self._member or self._zeros or self.lacks_ending)

    @property
    def is_bgzf(self) -> bool:
        return self._bgzf is not None

    def read_into(self, buffer: memoryview, timeout: float | None, elsewhere: Inflate | None = None) -> int | None:
        """Like `Source.read_into`, but it may write anywhere in the buffer. `elsewhere` can inflate BGZF in there."""
        if not self._is_sniffed and not self._sniff(timeout):
            return None
        if self._gzip_file:
            return self._ahead.read_into(buffer) if self._ahead else self._inflate_file(buffer)
        if self.codec:
            try:
                return self._decompress(self.codec, buffer, timeout, elsewhere)
            except IllegalPadding as error:
                raise _corrupt(self.codec, error) from None
        if not self._pending:
            return self._source.read_into(buffer, timeout, self._alarm)
        count = min(len(buffer), len(self._pending))
        buffer[:count], self._pending = self._pending[:count], self._pending[count:]
        return count

    def inflate_ahead(self) -> bool:
        """Inflate a little more of a large gzip file, if the window has room to keep it. Says whether it had."""
        spare = min(self._window.size - codecs.GZIP.least_window - _TEXT_BYTES, _MOST_AHEAD)
        if not self._gzip_file or spare < _TEXT_BYTES:
            return False
        self._ahead = self._ahead or InflatedAhead(self._inflate_file, spare)
        return self._ahead.inflate_piece()

    def _read_source(self, buffer: memoryview, timeout: float | None) -> int | None:
        count = self._source.read_into(buffer, timeout, self._alarm)
        if count:
            self._head += buffer[: min(count, _EDGE_BYTES - len(self._head))]
            if len(self._head) < _EDGE_BYTES or codecs.is_bgzf(self._head):
                self._ending.see(buffer[:count])
        return count

    def _read_raw(self, timeout: float | None) -> int | None:
        if self._bgzf and (unused := self._bgzf.take_unused(_RAW_BYTES)):
            self._pending += unused
            return len(unused)
        raw = memoryview(bytearray(_RAW_BYTES))
        count = self._read_source(raw, timeout)
        self._pending += raw[: count or 0]
        return count

    def _sniff(self, timeout: float | None) -> bool:
        while codecs.could_be_compressed(self._pending):
            count = self._read_raw(timeout)
            if count is None:
                return False
            if not count:
                break
        self.codec, self._is_sniffed = codecs.by_content(self._pending), True
        if self.codec is codecs.GZIP and (self._source.size or 0) >= _LARGE_FILE and not codecs.is_bgzf(self._head):
            from isal.isal_zlib import _GzipReader  # the public classes that wrap it copy all the text

            self._source.rewind()
            self._gzip_file = _GzipReader(_GzipSource(self._read_source), _TEXT_BYTES)  # type: ignore[arg-type]
        return True

    def _inflate_file(self, buffer: memoryview) -> int:
        try:
            return self._gzip_file.readinto(buffer)
        except (StreamMergeError, Interrupted):
            raise
        except EOFError:
            raise _cut_short(codecs.GZIP) from None
        except Exception as error:
            raise _corrupt(codecs.GZIP, error) from None

    def _decompress(
        self, codec: codecs.Codec, buffer: memoryview, timeout: float | None, elsewhere: Inflate | None
    ) -> int | None:
        while True:
            if self._member is None:
                self._skip_zeros()
                if self._pending:
                    check_padding(codec, self._head, self._member_head, self._zeros, is_at_end=False)
                    self._zeros, self._member_head = 0, b""
                    if codec.least_window > self._window.size:
                        raise self._over_window(codec, self._pending[:KIB])
                    has_sizes = self._window.reads_ahead and codecs.is_bgzf(self._head)
                    if has_sizes and (count := self._read_whole_members(buffer, elsewhere)):
                        return count
                    self._member = codec.decompressor(self._window.size)
            if self._member is not None:
                text = self._advance_member(codec, min(len(buffer), _TEXT_BYTES))
                if text:
                    buffer[: len(text)] = text
                    return len(text)
                if self._member is None or not self._member.needs_input:
                    continue
            count = self._read_raw(timeout)
            if count == 0 and self._member is not None:
                raise _cut_short(codec)
            if count == 0:
                check_padding(codec, self._head, self._member_head, self._zeros, is_at_end=True)
            if not count:
                return count

    def _read_whole_members(self, buffer: memoryview, elsewhere: Inflate | None) -> int | None:
        """If there are none, the next member is left to be read piece by piece."""
        self._bgzf = self._bgzf or BgzfReader(lambda ahead: self._read_source(ahead, 0))
        start, self._pending = self._pending, b""
        return self._bgzf.read_into(buffer if elsewhere else buffer[:_TEXT_BYTES], start, elsewhere)

    def _skip_zeros(self) -> None:
        rest = self._pending.lstrip(b"\0")
        self._zeros += len(self._pending) - len(rest)
        self._pending = rest

    def _advance_member(self, codec: codecs.Codec, limit: int) -> bytes:
        data, self._pending = self._pending, b""
        if len(self._member_head) < KIB:
            self._member_head += data[:KIB]
        try:
            text = self._member.decompress(data, limit)
        except Exception as error:  # each library has exceptions of its own
            if not codecs.is_over_window(error):
                raise _corrupt(codec, error) from None
            raise self._over_window(codec, self._member_head) from None
        if self._member.eof:
            self._member, self._pending = None, self._member.unused_data
        return text

    def _over_window(self, codec: codecs.Codec, member_head: bytes) -> DamagedStream:
        needed = codecs.window_for(codec, member_head)
        window, enough = format_size(needed), format_size(self._window.budget_for(needed))
        return DamagedStream(Message("window_too_large", _OVER_WINDOW, codec=codec.name, window=window, enough=enough))


def _cut_short(codec: codecs.Codec) -> DamagedStream:
    return DamagedStream(f"the {codec.name} data is truncated. Copy or download the file again.")


def _corrupt(codec: codecs.Codec, error: Exception) -> DamagedStream:
    return DamagedStream(
        f"the {codec.name} data is corrupt ({ascii(str(error))[1:-1]}). Copy or download the file again."
    )


class _GzipSource(io.RawIOBase):
    """The raw bytes as a file, for isal."""

    def __init__(self, read_into: Callable[[memoryview, None], int | None]) -> None:
        self._read_into = read_into
        self._gaps = GzipGapWatch()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int | None:
        view = memoryview(buffer)
        count = self._read_into(view, None)
        self._gaps.see(view[: count or 0])
        return count
