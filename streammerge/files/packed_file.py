"""A large file that the parent makes and compresses itself, such as a pool or a table of counts."""

import os
from typing import Any

from streammerge.files import codecs, paths
from streammerge.files.alarm import Alarm
from streammerge.files.sinks import Sink


class PackedFile:
    """A file that is compressed as its name says, and appears only when it is committed."""

    def __init__(self, path: Any, level: int, alarm: Alarm) -> None:
        self._codec, self._level, self._alarm = (
            codecs.by_suffix(os.fspath(path)) if paths.is_path(path) else None,
            level,
            alarm,
        )
        self._sink = Sink(path, atomic=True)
        self._unwritten = b""  # text that does not yet fill a piece for the compressor
        self.name = self._sink.name

    def write(self, text: bytes) -> None:
        if codec := self._codec:
            waiting = memoryview(self._unwritten + text)
            end = len(waiting) - len(waiting) % codec.piece
            starts = range(0, end, codec.piece)
            text = b"".join(codec.compress(waiting[at : at + codec.piece], self._level) for at in starts)
            self._unwritten = bytes(waiting[end:])
        self._sink.write(text, self._alarm)

    def commit(self) -> None:
        if codec := self._codec:
            last = codec.compress(self._unwritten, self._level) if self._unwritten else b""
            self._sink.write(last + codec.ending(), self._alarm)
        else:
            self._sink.write(b"", self._alarm)  # the reader of a FIFO waits for it to be opened
        self._sink.finish()
        self._sink.commit()

    def close(self) -> None:
        self._sink.close()
