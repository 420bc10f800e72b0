"""Turns what callers pass into options and inputs."""

import dataclasses
import difflib
import io
import os
from collections.abc import Iterable, Iterator
from typing import Any

from streammerge.errors import InputError, UsageError, printable
from streammerge.options import File, Options

# A path, a binary file, or records with `name`, `sequence` and `qualities` (as dnaio's), alone or in pairs.
Reads = File | Iterable[Any]


def options_from(options: Options | None, changes: dict[str, Any]) -> Options:
    names = [field.name for field in dataclasses.fields(Options)]
    for name in changes.keys() - set(names):
        similar = ["workers"] if name == "threads" else difflib.get_close_matches(name, names, 1)
        raise UsageError(f"there is no option '{printable(name)}'" + (f": try '{similar[0]}'" if similar else ""))
    if not isinstance(options, Options | None):
        raise UsageError(f"options must be a streammerge.Options, not {type(options).__name__}: pass a dict as **dict")
    return dataclasses.replace(options or Options(), **changes)


def refuse_options(options: Options, names: Iterable[str], caller: str, remedy: str) -> None:
    for name in names:
        if getattr(options, name) not in (None, False):
            raise UsageError(f"{caller} cannot take the option '{name}': {remedy}")


def inputs_from(r1: Reads, r2: Reads | None) -> tuple[File, ...]:
    if r1 is r2 and not isinstance(r1, str | os.PathLike):
        raise UsageError("r1 and r2 are the same object: give R1 and R2, or one interleaved input once")
    return tuple(_input_from(reads) for reads in ((r1,) if r2 is None else (r1, r2)))


def _input_from(reads: Any) -> Any:
    if isinstance(reads, str | os.PathLike) or hasattr(reads, "read"):
        return reads
    if isinstance(reads, bytes | bytearray) or not isinstance(reads, Iterable):
        raise UsageError(f"cannot read from {type(reads).__name__}: give a path, a binary file, or records")
    return _RecordStream(iter(reads))


def as_bytes(text: Any) -> bytes:
    """One line of a record."""
    if not isinstance(text, str | bytes | bytearray):
        raise InputError(f"a read's name, bases and qualities must be str or bytes, not {type(text).__name__}")
    line = text.encode("utf-8", "surrogateescape") if isinstance(text, str) else bytes(text)
    if b"\n" in line:
        raise InputError(f"'{printable(line, 50)}' has a line break in it: strip that first")
    return line


def as_text(name: Any, sequence: Any, qualities: Any) -> bytes:
    """A record as FASTQ, or without qualities as FASTA."""
    name, sequence = as_bytes(name), as_bytes(sequence)
    if qualities is None:
        return b">%s\n%s\n" % (name, sequence)
    qualities = as_bytes(qualities)
    if len(qualities) != len(sequence):
        raise InputError(
            f"'{printable(name, 50)}' has {len(sequence)} bases but {len(qualities)} qualities: give one each"
        )
    return b"@%s\n%s\n+\n%s\n" % (name, sequence, qualities)


class _RecordStream(io.RawIOBase):
    """Records, read as a file."""

    name = "the given records"
    _BATCH_BYTES = 1 << 16

    def __init__(self, items: Iterator[Any]) -> None:
        self._items = items
        self._text = bytearray()
        self._failure: Exception | None = None

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._text and not self._failure:
            self._take_batch()
        if not self._text and self._failure:  # only after the records before it
            raise self._failure
        count = min(len(buffer), len(self._text))
        buffer[:count] = self._text[:count]
        del self._text[:count]
        return count

    def _take_batch(self) -> None:
        try:
            for item in self._items:
                for record in (item,) if hasattr(item, "sequence") else item:
                    if not hasattr(record, "sequence"):
                        raise InputError(
                            f"{self.name} must have a name, sequence and qualities, as streammerge.Read has"
                        )
                    self._text += as_text(record.name, record.sequence, record.qualities)
                if len(self._text) >= self._BATCH_BYTES:
                    break
        except InputError as error:
            self._failure = error
        except Exception as error:
            self._failure = InputError(f"cannot read {self.name}: {printable(repr(error))}")
            self._failure.__cause__ = error
