"""A sample of a batch, and the checks that keep two samples from sharing files."""

import fnmatch
import os
from collections.abc import Sequence
from typing import NamedTuple

from streammerge.errors import printable
from streammerge.files import paths
from streammerge.files.file_names import safe_prefix

_NAMED = 3


class Sample(NamedTuple):
    name: str
    parts: Sequence[tuple[str, ...]] = ()  # read in turn: each is one interleaved file, or R1 and R2
    problem: str | None = None  # why it cannot be run
    notices: tuple[str, ...] = ()  # about the choice of its files
    only_lacks_mates: bool = False  # its problem is files without mates, and its other lanes are in order
    is_control: bool = False  # a blank, which should have few reads

    @property
    def sound_parts(self) -> Sequence[tuple[str, ...]]:
        """Those that a followed sample can go on with."""
        if self.only_lacks_mates:
            return [part for part in self.parts if len(part) == 2]
        return () if self.problem else self.parts

    @property
    def inputs(self) -> list[str]:
        return [file for part in self.parts for file in part]

    @property
    def prefix(self) -> str:
        """What the names of its output files start with."""
        return safe_prefix(self.name)


class Listing(NamedTuple):
    samples: list[Sample]
    notices: list[str]


def first_few(names: Sequence[str]) -> str:
    """For a message that is about any number of files or samples."""
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return ", ".join(map(printable, names[:_NAMED])) + more


def with_controls_marked(samples: Sequence[Sample], pattern: str | None) -> list[Sample]:
    return [
        each._replace(is_control=True) if pattern and fnmatch.fnmatchcase(each.name, pattern) else each
        for each in samples
    ]


def with_clashes_marked(samples: Sequence[Sample]) -> list[Sample]:
    """Two samples must not write one file, even where the file system ignores case; nor may one read a file twice."""
    by_prefix: dict[str, list[str]] = {}
    for sample in samples:
        by_prefix.setdefault(sample.prefix.casefold(), []).append(sample.name)
    clashes = (_clash(sample, by_prefix[sample.prefix.casefold()]) for sample in samples)
    return [
        sample._replace(problem=sample.problem or clash, only_lacks_mates=False) if clash else sample
        for sample, clash in zip(samples, clashes, strict=True)
    ]


def _clash(sample: Sample, same_prefix: Sequence[str]) -> str | None:
    if len(same_prefix) > 1:
        names = " and ".join(f"'{printable(name)}'" for name in same_prefix[:_NAMED])
        more = f" and {len(same_prefix) - _NAMED:,} more" if len(same_prefix) > _NAMED else ""
        return f"the samples {names}{more} would write the same files: rename one"
    seen = set()
    for file in sample.inputs if len(sample.parts) > 1 else ():
        status = paths.status_of(file)
        identity = (status.st_dev, status.st_ino) if status else os.path.abspath(file)
        if identity in seen:
            return f"{printable(file)} is given twice: list each file once"
        seen.add(identity)
    return None
