"""Chooses the two mates among the files of one lane, which may include an index or UMI read."""

import os
from collections.abc import Mapping
from typing import NamedTuple

from streammerge.batch.finding.first_reads import longest_read
from streammerge.errors import printable
from streammerge.files.file_names import ReadsName

_LONGEST_INDEX = 40  # bases, with room for a UMI or a cell barcode


class Lane(NamedTuple):
    name: ReadsName
    files: tuple[str, ...]  # the two mates, unless there is a problem
    mates: tuple[int, ...] = ()  # their numbers; none if the lane has no reads to choose by
    notice: str | None = None
    problem: str | None = None

    @property
    def folder(self) -> str:
        return os.path.commonpath([os.path.dirname(os.path.abspath(file)) for file in self.files])


def pair_files(files: Mapping[str, ReadsName]) -> Lane:
    lane = Lane(next(iter(files.values())), tuple(files))
    by_number: dict[int, str] = {}
    for path, name in files.items():
        if (other := by_number.setdefault(name.mate or 0, path)) != path:
            return lane._replace(problem=named_alike(other, path))
    by_number = dict(sorted(by_number.items()))
    if list(by_number) == [1, 2]:
        return lane._replace(files=tuple(by_number.values()), mates=(1, 2))
    if len(by_number) == 1 or 1 not in by_number:
        missing = 2 if 1 in by_number else 1
        lone = printable(by_number[min(by_number)])
        return lane._replace(problem=f"{lone} has no mate: add its R{missing}, or move it away")
    return _pair_by_length(lane, by_number)


def named_alike(first: str, second: str) -> str:
    return f"{printable(first)} and {printable(second)} are named alike: move one away, or use a sheet"


def _pair_by_length(lane: Lane, files: Mapping[int, str]) -> Lane:
    lengths = {number: longest_read(path) for number, path in files.items()}
    longest = max(lengths.values())
    if not longest and all(map(os.path.isfile, files.values())):
        return lane._replace(files=tuple(files.values())[:2])
    long = [number for number, length in lengths.items() if length > min(_LONGEST_INDEX, longest // 2)]
    mates = (1, 2) if not longest and 2 in files else tuple(long[:2])  # pipes cannot be looked into
    if len(mates) < 2 or (len(long) > 2 and mates != (1, 2)):
        names = ", ".join(map(printable, files.values()))
        return lane._replace(problem=f"the reads' lengths do not show two mates among {names}: name them in a sheet")
    reasons = [_why_unused(number, lengths.get(number), number in long) for number in range(1, max(files) + 1)]
    unused = "; ".join(reason for number, reason in enumerate(reasons, 1) if number not in mates)
    notice = f"R{mates[0]} is merged with R{mates[1]}: {unused}."
    return Lane(lane.name, tuple(files[number] for number in mates), mates, notice)


def _why_unused(number: int, length: int | None, is_long: bool) -> str:
    if length is None:
        return f"there is no R{number}"
    if is_long or not length:
        return f"R{number} is left out"
    return f"R{number} is left out, as an index or UMI of {length} bases"
