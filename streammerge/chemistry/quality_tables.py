"""Tables of the quality that an overlap's column earns, in NGmerge's profile format.

A line `#match` opens one matrix and `#mismatch` the other. Rows go by R1's quality and columns by R2's, from 0.
"""

import contextlib
import os
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from streammerge.errors import InputError, printable
from streammerge.files import paths
from streammerge.files.text_files import read_text
from streammerge.layout.codes import MAX_QUALITY, QUALITIES

SHIPPED = os.path.join(os.path.dirname(__file__), "quality_table.txt")

_HEADINGS = ("#match", "#mismatch")
_USUAL_SIZE = 41
_SEPARATOR = re.compile(r"\s*[,;\t]\s*|\s+")
_COMMENT = re.compile(r"#(?!.*\d[,;\t]\s*\d).*")  # a row that starts with a spreadsheet's "#N/A" is no comment
_REMEDY = "A quality table is a line '#match', a square of whole numbers, a line '#mismatch' and another square."

Matrix = Sequence[Sequence[int]]


class Tables(NamedTuple):
    agreeing: Matrix
    conflicting: Matrix


def format_tables(agreeing: Matrix, conflicting: Matrix) -> bytes:
    lines = []
    for heading, matrix in zip(_HEADINGS, (agreeing, conflicting), strict=True):
        lines += [heading, *(",".join(map(str, row)) for row in matrix)]
    return "".join(f"{line}\n" for line in lines).encode()


def read_tables(path: str | os.PathLike[str]) -> Tables:
    """Both matrices, extended to every quality."""
    text = read_text(path, "quality table")
    try:
        agreeing, conflicting = _cut_square(_parse(text))
    except ValueError as error:
        raise InputError(f"cannot read the quality table {paths.name_of(path)}: {error}. {_REMEDY}") from None
    return Tables(_extend(agreeing, max), _extend(conflicting, lambda first, second: abs(first - second)))


def _parse(text: str) -> dict[str, list[list[int]]]:
    """Allows for what a spreadsheet adds: quotes, other separators, and empty cells at the end of a line."""
    matrices: dict[str, list[list[int]]] = {}
    rows = None
    for number, line in enumerate(text.splitlines(), 1):
        line = line.replace('"', "").strip().rstrip(",; \t")
        if line.lower() in matrices:
            raise ValueError(f"line {number} is a second '{line}'")
        if line.lower() in _HEADINGS:
            rows = matrices[line.lower()] = []
        elif line and not _COMMENT.fullmatch(line):
            if rows is None:
                raise ValueError(f"line {number}, '{printable(line, 30)}', comes before any '#match' or '#mismatch'")
            rows.append([_quality(cell, number) for cell in _SEPARATOR.split(line)])
    return matrices


def _quality(cell: str, line: int) -> int:
    with contextlib.suppress(ValueError):
        if float(cell).is_integer() and 0 <= float(cell) <= MAX_QUALITY:
            return int(float(cell))
    raise ValueError(f"line {line} has '{printable(cell, 30)}', which is no quality from 0 to {MAX_QUALITY}")


def _cut_square(matrices: dict[str, list[list[int]]]) -> list[Matrix]:
    """Surplus rows and columns are dropped, as NGmerge drops them, unless so few are left that some must be lost."""
    sizes = {}
    for heading in _HEADINGS:
        if not matrices.get(heading):
            raise ValueError(f"it has no '{heading}' matrix")
        rows = matrices[heading]
        sizes[f"'{heading}' has only {len(rows)} rows"] = len(rows)
        for quality, row in enumerate(rows[:_USUAL_SIZE]):
            sizes[f"the row for quality {quality} of '{heading}' has only {len(row)} numbers"] = len(row)
    shortfall = min(sizes, key=sizes.__getitem__)
    if sizes[shortfall] < min(_USUAL_SIZE, max(sizes.values())):
        raise ValueError(shortfall)
    size = min(sizes[shortfall], QUALITIES)
    while any(len(row) < size for rows in matrices.values() for row in rows[:size]):
        size -= 1
    return [[row[:size] for row in matrices[heading][:size]] for heading in _HEADINGS]


def _extend(matrix: Matrix, gain: Callable[[int, int], int]) -> Matrix:
    """Beyond the table, a column earns the value at its edge plus a `gain` from how far each quality lies beyond."""
    top = len(matrix) - 1
    places = [(min(quality, top), max(quality - top, 0)) for quality in range(QUALITIES)]
    return [
        [min(matrix[row][column] + gain(beyond, other_beyond), MAX_QUALITY) for column, other_beyond in places]
        for row, beyond in places
    ]
