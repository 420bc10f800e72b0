"""Keeps compiled units on disk, and has a child process compile those that are missing or damaged."""

import contextlib
import fcntl
import functools
import hashlib
import os
import stat
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from importlib.util import find_spec

from streammerge.errors import StreamMergeError
from streammerge.subprocesses import python_command

_PACKAGE = os.path.dirname(os.path.dirname(__file__))
_SHARED_FOLDERS = ("layout", "kernels", "kernels/fastq", "kernels/toolkit")  # that any unit may use
_DIGEST_BYTES = 32
_COMPILERS_AT_ONCE = 2
_KILLED = "it was killed; it needs about 500 MB. Run 'streammerge compile' once where the memory limit is 1G or more."
# numba's own optimiser is off because the linked unit is optimised once, as a whole.
_COMPILER_ENVIRONMENT = {"NUMBA_OPT": "0", "NUMBA_DISABLE_JIT": "0", "NUMBA_BOUNDSCHECK": "0", "OMP_NUM_THREADS": "1"}


def fetch(units: Sequence[str], target: Sequence[str], notify: Callable[[str], None] | None) -> dict[str, bytes]:
    """The object code of each unit."""
    names = {unit: f"{unit}-{_key(unit, target)}.o" for unit in units}
    found = _read_all(names)
    if len(found) == len(units):
        return found
    directory = _writable_directory()
    with _lock(directory, notify):
        found = _read_all(names)  # another run may have compiled them while this one waited
        missing = [unit for unit in units if unit not in found]
        if missing and notify:
            once = "once; see 'streammerge compile'" if directory else "on every run: set STREAMMERGE_CACHE_DIR"
            notify(f"compiling for this CPU ({once}). It takes up to a minute and may exceed --memory.")
        for start in range(0, len(missing), _COMPILERS_AT_ONCE):
            for unit, code in _compile(missing[start : start + _COMPILERS_AT_ONCE], target).items():
                found[unit] = code
                if directory:
                    _write(os.path.join(directory, names[unit]), code)
    return found


def _key(unit: str, target: Sequence[str]) -> str:
    import llvmlite

    folder, _, module = unit.rpartition(".")
    parts = [*map(_digest_of, _SHARED_FOLDERS), _numba_build(), llvmlite.__version__]
    # A method uses only the modules that start with its name; any other unit may use all in its folder.
    parts.append(_digest_of(folder.replace(".", os.sep), module if folder.endswith("methods") else ""))
    return hashlib.sha256(repr([*parts, *target]).encode()).hexdigest()[:24]


@functools.cache
def _digest_of(folder: str, prefix: str = "") -> bytes:
    digest = hashlib.sha256()
    for name in sorted(os.listdir(os.path.join(_PACKAGE, folder))):
        if name.startswith(prefix) and name.endswith(".py"):
            digest.update(_contents(os.path.join(_PACKAGE, folder, name)))
    return digest.digest()


@functools.cache
def _numba_build() -> bytes:
    """Identifies numba's version without the cost of importing it, or its metadata."""
    spec = find_spec("numba")
    return _contents(os.path.join(os.path.dirname(spec.origin), "_version.py")) if spec and spec.origin else b""


def _contents(path: str) -> bytes:
    try:
        with open(path, "rb", buffering=8192) as file:
            return file.read()
    except OSError:
        return b""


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


def _read_all(names: dict[str, str]) -> dict[str, bytes]:
    found = {}
    for directory in filter(_is_trusted, _directories()):
        for unit, name in names.items():
            code = _read(os.path.join(directory, name))
            if code:
                found[unit] = code
    return found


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


def _compile(units: Sequence[str], target: Sequence[str]) -> dict[str, bytes]:
    with contextlib.ExitStack() as stack:
        children = {}
        for unit in units:
            children[unit] = child = subprocess.Popen(
                python_command("streammerge.kernels.toolkit.compiler", unit, *target),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                env=os.environ | _COMPILER_ENVIRONMENT,
            )
            stack.enter_context(child)
            stack.callback(child.kill)
        return {unit: _output_of(unit, child) for unit, child in children.items()}


def _output_of(unit: str, child: subprocess.Popen[bytes]) -> bytes:
    code, complaint = child.communicate()
    if child.returncode:
        lines = complaint.decode(errors="replace").strip().splitlines()
        problem = f"{lines[-1]}. Try reinstalling numba." if lines else _KILLED
        error = StreamMergeError(f"compiling {unit} with {sys.executable} failed: {problem}")
        error.add_note("\n".join(lines))
        raise error
    return code
