"""Finds and loads compiled kernels without numba, which would take half a second and 100 MB."""

import ctypes
import functools
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from streammerge.errors import UsageError
from streammerge.native import shipped
from streammerge.native.linking import Linker
from streammerge.native.targets import Target, host_target, named_target, runnable_cpus, shipped_cpus, symbol_name
from streammerge.native.units import all_units

_CREATION_LOCK = threading.Lock()


class Entry(NamedTuple):
    """Names an exported kernel: `unit` is its module below the package."""

    unit: str
    name: str


class Kernels:
    """The kernels for one CPU. Each unit is loaded when first asked for: from the package, or else from the cache."""

    def __init__(self, cpu: str | None) -> None:
        self._shipped_target, self._compiled_target = targets_for(cpu)
        self._linker = Linker(self._compiled_target)
        self._units: set[str] = set()
        self._addresses: dict[Entry, int] = {}
        self._lock = threading.RLock()
        self._has_notified = False

    def load(self, units: Iterable[str], notify: Callable[[str], None] | None = None) -> None:
        with self._lock:
            wanted = sorted(set(units) - self._units)
            found = shipped.read(wanted, self._shipped_target)
            if missing := [unit for unit in wanted if unit not in found]:
                found |= self._from_cache(missing, None if self._has_notified else notify)
            for unit, code in found.items():
                self._linker.add(code)
                self._units.add(unit)

    def _from_cache(self, units: list[str], notify: Callable[[str], None] | None) -> dict[str, bytes]:
        from streammerge.native import cache

        if notify is None:
            return cache.fetch(units, self._compiled_target, None)

        def tell(message: str) -> None:
            self._has_notified = True
            notify(message)

        # The message says "once", so a run that gives it also compiles what other methods and options need.
        return cache.fetch(units, self._compiled_target, tell, unshipped_units(self._shipped_target))

    def address(self, entry: Entry) -> int:
        if entry not in self._addresses:
            with self._lock:
                self.load([entry.unit])
                address = self._linker.address(symbol_name(*entry))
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


def targets_for(cpu: str | None) -> tuple[Target, Target]:
    """Whose shipped code to look for, and what to compile for without it: a CPU that LLVM knows by name, or this."""
    if cpu:
        return named_target(cpu), named_target(cpu)
    host = host_target()
    best = named_target(runnable_cpus(host.triple, host.features)[0])
    return best, host if host.cpu else best


def unshipped_units(target: Target) -> Iterator[str]:
    units = all_units()
    yield from sorted(set(units) - shipped.read(units, target).keys())


def chosen_cpu() -> str | None:
    return os.environ.get("STREAMMERGE_CPU") or None


def kernels() -> Kernels:
    with _CREATION_LOCK:
        return _create_once(chosen_cpu())


@functools.cache
def _create_once(cpu: str | None) -> Kernels:
    if cpu:
        _check_runnable(cpu)
    return Kernels(cpu)


def _check_runnable(cpu: str) -> None:
    host = host_target()
    runnable = runnable_cpus(host.triple, host.features)
    if host.features and cpu in shipped_cpus(host.triple) and cpu not in runnable:
        raise UsageError(f"STREAMMERGE_CPU is {cpu}, which this machine cannot run. Unset it, or use {runnable[0]}.")
