"""A sample of a batch, and the names of the files that are written for it."""

import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from streammerge.errors import printable
from streammerge.files.file_names import safe_prefix

MERGED, UNMERGED, UNMERGED_MATE, DISCARDED = "merged", "unmerged_R1", "unmerged_R2", "discarded"


class Sample(NamedTuple):
    name: str
    parts: Sequence[tuple[str, ...]] = ()  # its lanes
    problem: str | None = None  # why it cannot be run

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


def is_product(file_name: str) -> bool:
    return bool(re.search(rf"\.({MERGED}|{UNMERGED}|{UNMERGED_MATE}|{DISCARDED})\.fastq(\.gz)?\Z", file_name))


def with_clashes_marked(samples: Sequence[Sample]) -> list[Sample]:
    """Two samples must not write one file, even where the file system ignores case; nor may one read a file twice."""
    by_prefix: dict[str, list[str]] = {}
    for sample in samples:
        by_prefix.setdefault(sample.prefix.casefold(), []).append(sample.name)
    return [
        sample._replace(problem=sample.problem or _clash(sample, by_prefix[sample.prefix.casefold()])) for sample in samples
    ]


def _clash(sample: Sample, namesakes: Sequence[str]) -> str | None:
    if len(namesakes) > 1:
        names = " and ".join(f"'{printable(name)}'" for name in namesakes)
        return f"the samples {names} would write the same files: rename one"
    paths = [os.path.realpath(file) for file in sample.inputs] if len(sample.parts) > 1 else []
    if len(set(paths)) < len(paths):
        return f"{printable(max(paths, key=paths.count))} is given twice: list each file once"
    return None
