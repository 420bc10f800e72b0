"""Writes a file under no name or a hidden one, and gives it its name only when it is complete."""

import contextlib
import errno
import os
from collections.abc import Iterable

from streammerge.files import paths
from streammerge.files.permissions import give_permissions, permissions_of

_OWN_DESCRIPTORS = "/proc/self/fd"
_NAME_KEPT = 40  # characters, in a hidden name


class AtomicFile:
    """Where the system allows, it has no name until `commit`, so that not even `kill -9` leaves it behind."""

    def __init__(self, path: str, older: os.stat_result | None, mode: int = 0o666) -> None:
        """With an `older` file at that path, it is private until `commit` gives it that file's permissions."""
        folder, name = os.path.split(path)
        self._path, self._mode = path, 0o600 if older else mode
        self._permissions = permissions_of(path, older) if older else None
        self._hidden = os.path.join(folder, f".{name[:_NAME_KEPT]}.{os.urandom(4).hex()}.part")
        self._is_named = False
        if older and not os.access(path, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        # A file may be writable in a folder that is not.
        self.descriptor = paths.unnamed_file() if older and not os.access(folder, os.W_OK) else self._open_in(folder)

    def _open_in(self, folder: str) -> int:
        if hasattr(os, "O_TMPFILE") and os.path.isdir(_OWN_DESCRIPTORS):
            with contextlib.suppress(OSError):  # not every file system can
                return os.open(folder, os.O_RDWR | os.O_TMPFILE, self._mode)
        descriptor = os.open(self._hidden, os.O_RDWR | os.O_CREAT | os.O_EXCL, self._mode)
        self._is_named = True
        return descriptor

    def commit(self) -> None:
        older = paths.status_of(self._path)
        permissions = permissions_of(self._path, older) if older else self._permissions  # they may have changed
        has_permissions = permissions is None or give_permissions(self.descriptor, permissions)
        # Renaming would change who may use the file, or leave its other hard links with the old contents.
        must_stay = older and (not has_permissions or older.st_nlink > 1)
        if must_stay or not self.rename():
            self._copy()

    def rename(self) -> bool:
        """False for a file that can be written but not replaced, such as one mounted into a container."""
        try:
            if not self._is_named:
                # Only when given a descriptor does Python ask the system to follow the link.
                os.link(f"{_OWN_DESCRIPTORS}/{self.descriptor}", self._hidden, src_dir_fd=self.descriptor)
                self._is_named = True
            os.replace(self._hidden, self._path)
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise
            return False
        self._is_named = False
        return True

    def _copy(self) -> None:
        import shutil

        with (
            open(self.descriptor, "rb", closefd=False, buffering=8192) as written,
            open(self._path, "wb", buffering=8192) as target,
        ):
            written.seek(0)
            shutil.copyfileobj(written, target)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            os.close(self.descriptor)
        if self._is_named:
            with contextlib.suppress(OSError):
                os.unlink(self._hidden)


def remove_unfinished(folder: str, files: Iterable[str]) -> None:
    """Remove the hidden copies of these files that a killed run has left in their folder."""
    names = {f".{os.path.basename(file)[:_NAME_KEPT]}" for file in files}
    with contextlib.suppress(OSError):
        for name in os.listdir(folder):
            if name.endswith(".part") and name.rsplit(".", 2)[0] in names:
                os.unlink(os.path.join(folder, name))
