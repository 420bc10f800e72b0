"""Keeps bytes for later in a temporary file, which has no name and so cannot be left behind."""

import os
from typing import IO, Any

from streammerge.errors import OutputError, printable


class Spool:
    """The file is made at the first `append`. `name` is the input's, for errors."""

    def __init__(self, name: str, tmp_dir: Any) -> None:
        self._name, self._tmp_dir = name, tmp_dir
        self._file: IO[bytes] | None = None
        self._size = self._position = 0

    @property
    def has_unread(self) -> bool:
        return self._position < self._size

    def append(self, data: memoryview, is_read: bool = False) -> None:
        import tempfile

        try:
            self._file = self._file or tempfile.TemporaryFile(dir=self._tmp_dir, buffering=0)  # noqa: SIM115
            while data:
                count = os.pwrite(self._file.fileno(), data, self._size)
                self._size, data = self._size + count, data[count:]
        except OSError as error:
            folder = printable(os.fspath(self._tmp_dir or tempfile.gettempdir()))
            raise OutputError(
                f"cannot keep {self._name} in {folder}: {error.strerror}. Give another --tmp-dir."
            ) from None
        if is_read:
            self._position = self._size

    def read_into(self, buffer: memoryview, keep: bool) -> int:
        """Unless the bytes are to be kept, their disk space is freed once all have been read."""
        assert self._file
        count = os.preadv(self._file.fileno(), [buffer], self._position)
        self._position += count
        if not keep and not self.has_unread:
            self._file.truncate(0)
            self._size = self._position = 0
        return count

    def rewind(self) -> None:
        self._position = 0

    def close(self) -> None:
        if self._file:
            self._file.close()
