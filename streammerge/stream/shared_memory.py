"""The one piece of shared memory that a run uses. It has no name by the time it is used, so it cannot leak."""

import contextlib
import ctypes
import mmap
import os
import sys
import threading
from typing import Any

from streammerge.errors import StreamMergeError
from streammerge.messages import Message
from streammerge.sizes import format_size

_TRACKER_LOCK = threading.Lock()
_MAP_FIXED = 0x10  # on Linux and macOS; the mmap module does not name it


class SharedMemory:
    """A mapping of the memory behind a descriptor, which it owns. Without one, only forked workers can share it."""

    def __init__(self, size: int, descriptor: int | None) -> None:
        self.descriptor = descriptor
        self._addresses = mmap.mmap(-1, size, flags=mmap.MAP_SHARED if descriptor is None else mmap.MAP_PRIVATE)
        self.view = memoryview(self._addresses)
        self.address = ctypes.addressof(ctypes.c_char.from_buffer(self._addresses))
        if descriptor is not None:
            self._map(mmap.MAP_SHARED, descriptor)

    @classmethod
    def create(cls, size: int, forked: bool) -> "SharedMemory":
        """Linux's memory files are quick to make, and do not depend on the size of /dev/shm. Others need a name."""
        for backing in (_memory_file, _posix_shared_memory):
            with contextlib.suppress(OSError, ImportError, AttributeError), contextlib.ExitStack() as stack:
                descriptor = backing(size, stack)
                memory = cls(size, descriptor)
                stack.pop_all()
                return memory
        if forked:  # `ulimit -f` limits both backings, but not a mapping without a file
            with contextlib.suppress(OSError):
                return cls(size, None)
        refusal = "cannot get {size} of shared memory: lower {memory}, or free /dev/shm"
        raise StreamMergeError(Message("no_shared_memory", refusal, size=format_size(size)))

    def close(self) -> None:
        """The memory goes at once, even if an exception's traceback or a stuck thread still has a view of it.

        Such a view is left with blank pages, and their addresses are given up when it goes.
        """
        self._map(mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS, -1)
        if self.descriptor is not None:
            os.close(self.descriptor)

    def _map(self, flags: int, descriptor: int) -> None:
        """Put other memory at the same addresses."""
        function = ctypes.CDLL(None, use_errno=True).mmap
        function.restype = ctypes.c_void_p
        function.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int, ctypes.c_int, ctypes.c_int, ctypes.c_int64]
        access = mmap.PROT_READ | mmap.PROT_WRITE
        if function(self.address, len(self.view), access, flags | _MAP_FIXED, descriptor, 0) != self.address:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _posix_shared_memory(size: int, on_failure: contextlib.ExitStack) -> int:
    from multiprocessing import shared_memory

    name = f"streammerge-{os.urandom(8).hex()}"
    untracked: dict[str, Any] = {"track": False} if sys.version_info >= (3, 13) else {}
    with contextlib.nullcontext() if untracked else _tracker_ignoring(name):
        memory = shared_memory.SharedMemory(name, create=True, size=size, **untracked)
        with contextlib.closing(memory):
            memory.unlink()
            # Workers inherit the descriptor, since the name is gone. The class has no public way to get it.
            descriptor = os.dup(memory._fd)  # type: ignore[attr-defined]
    on_failure.callback(os.close, descriptor)
    # A full /dev/shm would otherwise show as SIGBUS, at the first touch of a page.
    if hasattr(os, "posix_fallocate"):
        os.posix_fallocate(descriptor, 0, size)
    return descriptor


@contextlib.contextmanager
def _tracker_ignoring(name: str) -> Any:
    """Before Python 3.13 shared memory starts a tracker process, which costs memory and holds standard output open."""
    from multiprocessing import resource_tracker

    def ignoring(original: Any) -> Any:
        return lambda resource, kind: None if resource.endswith(name) else original(resource, kind)

    with _TRACKER_LOCK:
        originals = resource_tracker.register, resource_tracker.unregister
        resource_tracker.register, resource_tracker.unregister = map(ignoring, originals)
        try:
            yield
        finally:
            resource_tracker.register, resource_tracker.unregister = originals


def _memory_file(size: int, on_failure: contextlib.ExitStack) -> int:
    descriptor = os.memfd_create("streammerge")
    on_failure.callback(os.close, descriptor)
    os.ftruncate(descriptor, size)
    return descriptor
