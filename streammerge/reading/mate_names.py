"""Finds a read's mate among many names. The kernel of the same name decides which names are mates'."""

import ctypes
import re
from collections import deque
from collections.abc import Iterator
from typing import Any

from streammerge.layout.codes import PADDING
from streammerge.layout.structures import Record
from streammerge.native.loader import Entry, kernels

NAMES_MATCH = Entry("kernels.formats.orphans", "names_match")

_FIRST_WORD = re.compile(rb"[^\0- ]*")
_POSSIBLE_LABEL = re.compile(rb"(?<=[/._:|=R-])[123FRfr](?![A-Za-z0-9])")


def first_word(header: bytes) -> bytes:
    match = _FIRST_WORD.match(header)
    return match[0] if match else b""


def are_mates(name: bytes, other: bytes) -> bool:
    text = ctypes.create_string_buffer(name + other, len(name) + len(other) + PADDING)
    return bool(kernels().call(NAMES_MATCH, text, Record(0, len(name)), text, Record(len(name), len(other))))


def _key(name: bytes) -> int:
    """Equal for mates, and for a few other names, so the kernel checks each match."""
    return hash(_POSSIBLE_LABEL.sub(b"*", name))


class NameIndex:
    """Holds a value for each of the latest `most` names."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._by_key: dict[int, list[tuple[bytes, Any]]] = {}
        self._keys: deque[int] = deque()

    def add(self, name: bytes, value: Any) -> None:
        key = _key(name)
        self._by_key.setdefault(key, []).append((name, value))
        self._keys.append(key)
        if len(self._keys) > self._most:
            oldest = self._keys.popleft()
            del self._by_key[oldest][0]
            if not self._by_key[oldest]:
                del self._by_key[oldest]

    def mates_of(self, name: bytes) -> Iterator[Any]:
        """Their values, oldest first."""
        return (value for other, value in self._by_key.get(_key(name), ()) if are_mates(name, other))
