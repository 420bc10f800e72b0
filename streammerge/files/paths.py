"""What the names and objects that users give stand for, and which of them clash."""

import contextlib
import fcntl
import io
import os
import stat
from collections.abc import Iterable
from typing import Any

from streammerge.errors import UsageError, printable
from streammerge.messages import Message

STANDARD_STREAM = "-"
_PIPE_BYTES = 1 << 20
_DESCRIPTOR_FOLDERS = ("/dev/fd", "/proc/self/fd")
_MOST_LINKS = 8


def is_path(file: Any) -> bool:
    return isinstance(file, str | os.PathLike)


def is_standard(file: Any) -> bool:
    return isinstance(file, str) and file == STANDARD_STREAM


def name_of(file: Any, writing: bool = False) -> str:
    """What messages call the file."""
    if is_standard(file):
        return "standard output" if writing else "standard input"
    name = os.fspath(file) if is_path(file) else getattr(file, "name", None)
    return printable(name) if isinstance(name, str) else f"the given {type(file).__name__}"


def status_of(file: Any, writing: bool = False) -> os.stat_result | None:
    try:
        if is_standard(file):
            return os.fstat(1 if writing else 0)
        return os.stat(file) if is_path(file) else os.fstat(file.fileno())
    except (OSError, AttributeError, ValueError):
        return None


def is_regular(file: Any) -> bool:
    """Whether an input is a file on disk, which can be read again."""
    status = status_of(file) if is_path(file) else None
    return status is not None and stat.S_ISREG(status.st_mode)


def open_again(file: Any) -> int | None:
    """A new descriptor for a regular file, if it can be had. NFS may show a growing file's old size until then."""
    with contextlib.suppress(OSError):
        if is_regular(file) and not is_standard(file):
            return os.open(file, os.O_RDONLY | os.O_NONBLOCK)
    return None


def descriptor_named(file: Any, writing: bool = False) -> int | None:
    """The open descriptor that '-', /dev/stdout, /dev/fd/63 and the like stand for."""
    if is_standard(file):
        return 1 if writing else 0
    path = os.path.abspath(file)
    with contextlib.suppress(OSError, ValueError):
        for _ in range(_MOST_LINKS):
            folder, name = os.path.split(path)
            if folder in _DESCRIPTOR_FOLDERS:
                return int(name)
            path = os.path.normpath(os.path.join(folder, os.readlink(path)))
    return None


def pipe_behind(file: Any) -> int | None:
    """The descriptor of an object that is merely a pipe or the like. Waiting on it, unlike in the object, can end."""
    raw = file.raw if type(file) in (io.BufferedReader, io.BufferedWriter) else file
    status = status_of(raw) if type(raw) is io.FileIO else None
    return raw.fileno() if status and not stat.S_ISREG(status.st_mode) else None


def unnamed_file() -> int:
    """A temporary file that is deleted when its last descriptor is closed."""
    import tempfile

    with tempfile.TemporaryFile(buffering=0) as file:
        return os.dup(file.fileno())


def widen_pipe(descriptor: int) -> None:
    """A larger pipe needs fewer system calls. Only Linux can resize one, and only within the user's quota."""
    with contextlib.suppress(OSError, AttributeError):
        fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


def _identity(file: Any, writing: bool) -> object:
    """Equal for two names of one file. Terminals, sockets and /dev/null may be shared, and get None."""
    status = status_of(file, writing)
    if status is None:
        return os.path.realpath(file) if is_path(file) and not is_standard(file) else id(file)
    if stat.S_ISCHR(status.st_mode) or stat.S_ISSOCK(status.st_mode):
        return (STANDARD_STREAM, writing) if is_standard(file) else None
    return status.st_dev, status.st_ino


def refuse_clashes(parts: Iterable[tuple[Any, ...]], also_read: Iterable[Any], outputs: Iterable[Any]) -> None:
    """Refuse one file as both mates, an output that is an input, and two outputs that are one file."""
    inputs = {_identity(file, False): file for file in also_read}
    for part in parts:
        identities = [_identity(file, False) for file in part]
        if len(part) == 2 and identities[0] is not None and identities[0] == identities[1]:
            raise UsageError(
                f"{name_of(part[0])} and {name_of(part[1])} are the same file: "
                "give R1 and R2, or one interleaved file once"
            )
        inputs.update(zip(identities, part, strict=True))
    written: dict[object, Any] = {}
    for file in outputs:
        identity, name = _identity(file, True), name_of(file, True)
        if identity is not None and identity in inputs:
            raise UsageError(f"the output {name} would overwrite the input {name_of(inputs[identity])}: rename it")
        if identity is not None and identity in written and is_standard(file) and is_standard(written[identity]):
            refusal = "two outputs go to standard output: give one a file name[, as with {output:merged.fq}]"
            raise UsageError(Message("outputs_clash", refusal))
        if identity is not None and identity in written:
            other = name_of(written[identity], True)
            raise UsageError(f"the outputs {other} and {name} are the same file: give each its own name")
        written[identity] = file
