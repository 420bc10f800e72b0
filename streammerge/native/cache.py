"""Keeps the units that this machine had to compile, and compiles those that are missing or damaged."""

import contextlib
import fcntl
import functools
import hashlib
import os
import stat
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib.util import find_spec

from streammerge.messages import Message
from streammerge.native.targets import Target
from streammerge.native.units import contents, digest_of

_DIGEST_BYTES = 32


def fetch(
    units: Sequence[str], target: Target, notify: Callable[[str], None] | None, others: Iterable[str] = ()
) -> dict[str, bytes]:
    """The object code of each unit. If any has to be compiled, the `others` are too, and kept for later runs."""
    found = read(units, target)
    if len(found) == len(units):
        return found
    from streammerge.native.compiling import compile_units

    directory = _writable_directory()
    with _lock(directory, notify):
        found = read(units, target)  # another run may have compiled them while this one waited
        if len(found) == len(units):
            return found
        if notify:
            when = "once" if directory else "on every run: set STREAMMERGE_CACHE_DIR"
            notice = "compiling for this CPU ({when}). It takes up to a minute and may exceed {memory}."
            notify(Message("compiling", notice, when=when))
        wanted = {*units, *(others if directory else ())}
        found = read(wanted, target)
        for (unit, _), code in compile_units(sorted(wanted - found.keys()), [target]).items():
            found[unit] = code
            store(unit, target, code)
    return {unit: found[unit] for unit in units}


def read(units: Iterable[str], target: Target) -> dict[str, bytes]:
    """The code of those units that have any."""
    directories = list(filter(_is_trusted, _directories()))
    found = {}
    for unit in units:
        for directory in directories:
            if code := _read(os.path.join(directory, _file_name(unit, target))):
                found[unit] = code
    return found


def store(unit: str, target: Target, code: bytes) -> None:
    if directory := _writable_directory():
        _write(os.path.join(directory, _file_name(unit, target)), code)


def _file_name(unit: str, target: Target) -> str:
    import llvmlite

    parts = [digest_of(unit), _numba_build(), llvmlite.__version__, *target]
    return f"{unit}-{hashlib.sha256(repr(parts).encode()).hexdigest()[:24]}.o"


@functools.cache
def _numba_build() -> bytes:
    """Identifies numba's version without the cost of importing it, or its metadata."""
    spec = find_spec("numba")
    return contents(os.path.join(os.path.dirname(spec.origin), "_version.py")) if spec and spec.origin else b""


def _directories() -> list[str]:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    fallback = os.path.join(os.environ.get("TMPDIR") or "/tmp", f"streammerge-cache-{os.geteuid()}")
    chosen = os.environ.get("STREAMMERGE_CACHE_DIR")
    return [chosen or os.path.join(home, "streammerge"), fallback]


def _is_trusted(file: str | int) -> bool:
    """The cache holds machine code, so nobody else may be able to write it."""
    try:
        status = os.stat(file)
    except OSError:
        return False
    return status.st_uid in (0, os.geteuid()) and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _writable_directory() -> str | None:
    for directory in _directories():
        with contextlib.suppress(OSError):
            os.makedirs(directory, mode=0o755, exist_ok=True)
        if _is_trusted(directory) and os.access(directory, os.W_OK | os.X_OK):
            return directory
    return None


def _read(path: str) -> bytes:
    """Nothing if the file is missing or damaged, or might be somebody else's work."""
    try:
        with open(path, "rb", buffering=8192) as file:
            stored = file.read() if _is_trusted(file.fileno()) else b""
    except OSError:
        return b""
    code = stored[_DIGEST_BYTES:]
    return code if _checksum(path, code) == stored[:_DIGEST_BYTES] else b""


def _checksum(path: str, code: bytes) -> bytes:
    return hashlib.sha256(os.path.basename(path).encode() + code).digest()


def _write(path: str, code: bytes) -> None:
    from streammerge.files.atomic import AtomicFile

    # A full disk costs the next run a compilation, no more.
    with contextlib.suppress(OSError), contextlib.closing(AtomicFile(path, None, 0o644)) as entry:
        with open(entry.descriptor, "wb", closefd=False, buffering=8192) as file:
            file.write(_checksum(path, code) + code)
        entry.rename()


@contextlib.contextmanager
def _lock(directory: str | None, notify: Callable[[str], None] | None) -> Iterator[None]:
    """Saves first runs that start together from all compiling. Writes are atomic, so it is safe to go without."""
    with contextlib.ExitStack() as stack:
        if directory:
            with contextlib.suppress(OSError):
                descriptor = os.open(directory, os.O_RDONLY)
                stack.callback(os.close, descriptor)
                try:
                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    if notify:
                        notify("waiting for another run to finish compiling for this CPU.")
                    fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
