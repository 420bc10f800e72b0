"""Tells cheaply whether a file is still the one that a report is about."""

import contextlib
import hashlib
import os
import stat
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

from streammerge.errors import InputError, printable
from streammerge.files import paths
from streammerge.sizes import KIB

_PIECES, _PIECE_BYTES = 8, 8 * KIB


class Stamp(NamedTuple):
    """A file's size, its modification time, and a hash of pieces that are spread from its start to its end."""

    size: int
    changed_at: int
    fingerprint: str | None = None  # a pipe has none, nor has a file in a record of format 1

    def has_content_of(self, file: "Stamp | None") -> bool:
        """Whether that is the same file, though it may have been touched or copied."""
        return file is not None and self.size == file.size and self.fingerprint in (None, file.fingerprint)


class StampedFile(NamedTuple):
    path: str
    stamp: Stamp | None  # None if the file is missing, or nothing is known about it


def stamped(file: Any) -> StampedFile:
    """Stamp a file as it is now. A pipe is left unopened."""
    path = os.fspath(file)
    if paths.is_regular(path):
        with contextlib.suppress(OSError), open(path, "rb", buffering=0) as opened:
            return StampedFile(path, _stamp_of(opened.fileno()))
    status = paths.status_of(path)
    return StampedFile(path, status and Stamp(status.st_size, status.st_mtime_ns))


def _stamp_of(descriptor: int) -> Stamp:
    status = os.fstat(descriptor)
    if not stat.S_ISREG(status.st_mode):
        return Stamp(status.st_size, status.st_mtime_ns)
    last = max(status.st_size - _PIECE_BYTES, 0)
    starts = sorted({last * piece // (_PIECES - 1) for piece in range(_PIECES)})
    content = b"".join(os.pread(descriptor, _PIECE_BYTES, start) for start in starts)
    return Stamp(status.st_size, status.st_mtime_ns, hashlib.sha256(content).hexdigest()[:16])


def changed_meanwhile(path: str) -> InputError:
    return InputError(
        f"{printable(path)} was changed or deleted while this batch ran: "
        "run it again, in an output folder that no other batch is using"
    )


@contextlib.contextmanager
def open_unchanged(file: StampedFile) -> Iterator[BinaryIO]:
    """Open a file, and raise unless the very file that is read has the stamp, both before and afterwards."""
    with contextlib.ExitStack() as stack:
        try:
            opened = stack.enter_context(open(file.path, "rb", buffering=0))
        except FileNotFoundError:
            raise changed_meanwhile(file.path) from None
        except OSError as error:
            raise InputError(f"cannot open {printable(file.path)}: {error.strerror}. Check its permissions.") from None
        if _stamp_of(opened.fileno()) != file.stamp:
            raise changed_meanwhile(file.path)
        yield opened
        if _stamp_of(opened.fileno()) != file.stamp:
            raise changed_meanwhile(file.path)
