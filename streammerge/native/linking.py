"""Puts object code into memory, where it can be called.

LLVM can do that for any platform, but its library takes 40M to 120M as it loads, and a fifth of a short run's time.
On x86-64 Linux the kernels need only be copied and have their addresses filled in, so there LLVM is not loaded at all.
"""

import contextlib
import ctypes
import mmap
import struct
from typing import Any, NamedTuple

from streammerge.native.targets import IS_X86_LINUX, Target

# From the System V ABI for x86-64.
_ELF_64 = b"\x7fELF\x02\x01"
_HEADER, _SECTION = struct.Struct("<40xQ12xH"), struct.Struct("<4xIQ8xQQIIQ8x")
_SYMBOL, _RELOCATION = struct.Struct("<IBxHQ8x"), struct.Struct("<QIIq")
_PROGRAM_BITS, _SYMBOL_TABLE, _RELOCATIONS, _UNWIND_TABLE = 1, 2, 4, 0x70000001  # kinds of section
_WRITABLE, _LOADED = 1, 2  # its flags
_UNDEFINED, _GLOBAL = 0, 1  # a symbol's section and its binding
_RELATIVE_ADDRESS, _RELATIVE_CALL = 2, 4  # kinds of relocation
_JUMP_TO_NEXT_WORD = bytes.fromhex("ff2500000000")


class NeedsLlvm(Exception):
    """The object code has more than read-only sections and relative addresses."""


class _Section(NamedTuple):
    kind: int
    flags: int
    offset: int
    size: int
    link: int  # of a symbol table, the section that holds its names
    info: int  # of relocations, the section that they apply to
    alignment: int


class Linker:
    """Code that is added stays in memory as long as this does."""

    def __init__(self, target: Target) -> None:
        self._target = target
        self._mappings: list[mmap.mmap] = []
        self._symbols: dict[str, int] = {}
        self._engine: Any = None

    def add(self, code: bytes) -> None:
        with contextlib.suppress(NeedsLlvm):
            if IS_X86_LINUX:
                mapping, symbols = link_elf(code)
                self._mappings.append(mapping)
                self._symbols |= symbols
                return
        import llvmlite.binding as llvm

        self._engine = self._engine or llvm.create_mcjit_compiler(llvm.parse_assembly(""), self._target.machine())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()

    def address(self, symbol: str) -> int:
        """0 if there is no such function."""
        return self._symbols.get(symbol) or (self._engine.get_function_address(symbol) if self._engine else 0)


def link_elf(code: bytes) -> tuple[mmap.mmap, dict[str, int]]:
    """The executable memory, and the address of each symbol that the code exports."""
    if not code.startswith(_ELF_64):
        raise NeedsLlvm
    start, count = _HEADER.unpack_from(code)
    sections = list(map(_Section._make, _SECTION.iter_unpack(code[start : start + count * _SECTION.size])))
    image, places = _lay_out(code, sections)
    symbols, exported = _place_symbols(code, sections, image, places)
    for section in sections:
        if section.kind == _RELOCATIONS and section.info in places:
            for offset, kind, symbol, addend in _RELOCATION.iter_unpack(_bytes_of(section, code)):
                if kind not in (_RELATIVE_ADDRESS, _RELATIVE_CALL) or symbol not in symbols:
                    raise NeedsLlvm
                place = places[section.info] + offset
                struct.pack_into("<i", image, place, symbols[symbol] + addend - place)
    mapping = mmap.mmap(-1, len(image), flags=mmap.MAP_PRIVATE)
    base = ctypes.addressof(ctypes.c_char.from_buffer(mapping))
    mapping[:] = image
    if ctypes.CDLL(None).mprotect(ctypes.c_void_p(base), ctypes.c_size_t(len(image)), mmap.PROT_READ | mmap.PROT_EXEC):
        raise NeedsLlvm
    return mapping, {name: base + place for name, place in exported.items()}


def _lay_out(code: bytes, sections: list[_Section]) -> tuple[bytearray, dict[int, int]]:
    """The code and constants one after another, and where each section starts. Nothing unwinds through a kernel."""
    image, places = bytearray(), {}
    for number, section in enumerate(sections):
        if section.flags & _LOADED and section.size and section.kind != _UNWIND_TABLE:
            if section.kind != _PROGRAM_BITS or section.flags & _WRITABLE:
                raise NeedsLlvm
            image += bytes(-len(image) % max(section.alignment, 1))
            places[number] = len(image)
            image += _bytes_of(section, code)
    return image + bytes(64), places  # a vector load may run past the last constant


def _place_symbols(
    code: bytes, sections: list[_Section], image: bytearray, starts: dict[int, int]
) -> tuple[dict[int, int], dict[str, int]]:
    """Each symbol's place in the image, by its number; and the exported ones' by name.

    The C library may lie too far away for a relative call, so the image gains a jump to each function from there.
    """
    (table,) = (section for section in sections if section.kind == _SYMBOL_TABLE)
    names, places, exported = _bytes_of(sections[table.link], code), {}, {}
    for number, (name_at, binding_and_type, section, offset) in enumerate(_SYMBOL.iter_unpack(_bytes_of(table, code))):
        name = names[name_at : names.index(b"\0", name_at)].decode()
        if section in starts:
            places[number] = starts[section] + offset
            if binding_and_type >> 4 == _GLOBAL:
                exported[name] = places[number]
        elif section == _UNDEFINED and name and (function := getattr(ctypes.CDLL(None), name, None)):
            places[number] = len(image)
            image += _JUMP_TO_NEXT_WORD + bytes(ctypes.cast(function, ctypes.c_void_p))
    return places, exported


def _bytes_of(section: _Section, code: bytes) -> bytes:
    return code[section.offset : section.offset + section.size]
