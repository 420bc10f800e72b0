"""Has numba turn a unit's Python into one module of LLVM code, which is not yet optimised or tied to a CPU."""

import importlib
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target

from streammerge.kernels.toolkit.jit import OPTIONS
from streammerge.kernels.toolkit.pointers import PointerType
from streammerge.native.targets import symbol_name


class _UnlinkedLibrary(JITCodeLibrary):
    """Only keeps a function's code. numba's own would link in all that it calls, and make machine code of that."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.modules: list[llvm.ModuleRef] = []
        self.callees: list[_UnlinkedLibrary] = []

    def add_llvm_module(self, module: llvm.ModuleRef) -> None:
        self.modules.append(module)

    def add_linking_library(self, library: "_UnlinkedLibrary") -> None:
        self.callees.append(library)

    def finalize(self) -> None:
        pass

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def get_llvm_str(self) -> str:
        linked, libraries = llvm.parse_assembly(""), [self]
        for library in libraries:
            libraries += [callee for callee in dict.fromkeys(library.callees) if callee not in libraries]
            for module in library.modules:
                linked.link_in(module, preserve=True)
        return str(linked)


def skip_machine_code() -> None:
    """From now on numba cannot run what it compiles in this process, and so takes much less time."""
    generator = cpu_target.target_context.codegen()
    generator._library_class = _UnlinkedLibrary
    generator.set_env = lambda *_: None  # it would write into the machine code's data


def lower_unit(unit: str) -> llvm.ModuleRef:
    linked = llvm.parse_assembly("")
    for name, function in vars(importlib.import_module(f"streammerge.{unit}")).items():
        if hasattr(function, "pointees") and function.__module__ == f"streammerge.{unit}":
            compiled = numba.cfunc(numba.int64(*map(PointerType, function.pointees)), **OPTIONS)(function)
            module = llvm.parse_assembly(compiled.inspect_llvm())
            for item in (*module.functions, *module.global_variables):
                if item.name == compiled.native_name:
                    item.name = symbol_name(unit, name)
                elif not item.is_declaration:
                    item.linkage = "internal"
            linked.link_in(module)
    return linked
