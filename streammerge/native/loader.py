"""Loads compiled kernels with llvmlite alone, which takes a fraction of numba's time and memory."""

import ctypes
import functools
import os
import threading
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from streammerge.native import cache

_CREATION_LOCK = threading.Lock()


class Target(NamedTuple):
    triple: str
    cpu: str
    features: str

    def machine(self) -> Any:
        import llvmlite.binding as llvm

        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        return llvm.Target.from_triple(self.triple).create_target_machine(self.cpu, self.features, opt=3, jit=True)


class Entry(NamedTuple):
    """Names an exported kernel: `unit` is its module below the package."""

    unit: str
    name: str


def symbol_name(unit: str, name: str) -> str:
    return f"{unit}.{name}".replace(".", "_")


class Kernels:
    """The kernels for one CPU, each unit loaded, and if need be compiled, when it is first asked for."""

    def __init__(self, target: Target) -> None:
        import llvmlite.binding as llvm

        self._target = target
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target.machine())
        self._units: set[str] = set()
        self._addresses: dict[Entry, int] = {}
        self._lock = threading.RLock()

    def load(self, units: Iterable[str], notify: Callable[[str], None] | None = None) -> None:
        import llvmlite.binding as llvm

        with self._lock:
            missing = sorted(set(units) - self._units)
            for unit, code in cache.fetch(missing, self._target, notify).items():
                self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
                self._engine.finalize_object()
                self._units.add(unit)

    def address(self, entry: Entry) -> int:
        if entry not in self._addresses:
            with self._lock:
                self.load([entry.unit])
                address = self._engine.get_function_address(symbol_name(*entry))
                if not address:
                    raise LookupError(f"{entry.unit} has no entry {entry.name}")
                self._addresses[entry] = address
        return self._addresses[entry]

    def call(self, entry: Entry, *arguments: Any) -> int:
        """Run an entry on addresses or ctypes objects, with the interpreter lock released."""
        addresses = [item if isinstance(item, int) else ctypes.addressof(item) for item in arguments]
        return _function(self.address(entry), len(addresses))(*addresses)


@functools.cache
def _function(address: int, arity: int) -> Any:
    return ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_void_p] * arity)(address)


def kernels_for(cpu: str | None) -> Kernels:
    """Kernels for a CPU that LLVM knows by name, or for this one."""
    with _CREATION_LOCK:
        return _create_once(cpu)


@functools.cache
def _create_once(cpu: str | None) -> Kernels:
    import llvmlite.binding as llvm

    if cpu:
        return Kernels(Target(llvm.get_process_triple(), cpu, ""))
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system; the CPU's name then implies them
        features = ""
    return Kernels(Target(llvm.get_process_triple(), llvm.get_host_cpu_name(), features))


def kernels() -> Kernels:
    return kernels_for(os.environ.get("STREAMMERGE_CPU") or None)
