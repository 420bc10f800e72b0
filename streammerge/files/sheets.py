"""Reads a table with headings, in the forms that spreadsheets save."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from streammerge.errors import InputError, printable
from streammerge.sizes import MIB

_LARGEST = 16 * MIB
_DELIMITERS = ",\t;|"
BLANKS = " \t\r\n\u00a0\u202f\u200b\ufeff"
_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

# Gives the place of each column by its role, from headings in their plain form. Nothing if they are not the headings.
FindColumns = Callable[[list[str]], Mapping[str, int]]


class SheetRow(NamedTuple):
    line: int
    values: dict[str, str]  # by role
    cells: Sequence[str]
    headings: Sequence[str]


def read_rows(path: str, find_columns: FindColumns, wanted: str) -> Iterator[SheetRow]:
    """The rows that are not empty. `wanted` ends the error for a sheet without headings, with an example of them."""
    no_headings = InputError(f"{printable(path)} has no row of headings like {wanted}")
    lines = io.StringIO(_text_of(path, no_headings), newline=None).readlines()
    if not (found := _find_headings(lines, find_columns)):
        raise no_headings
    start, delimiter, headings = found
    columns = find_columns(list(map(_plain_heading, headings)))
    # Blanked, because a lone quotation mark in a comment would swallow the rows below.
    body = [line.replace('"', "") if line.startswith("#") else line for line in lines[start + 1 :]]
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            _check_quotes(cells, delimiter, lines[start].count(delimiter))
            values = {role: cells[at].strip(BLANKS) if at < len(cells) else "" for role, at in columns.items()}
            # Sheets that were joined have their headings again.
            if any(values.values()) and find_columns(list(map(_plain_heading, cells))) != columns:
                yield SheetRow(start + 1 + reader.line_num, values, cells, headings)
    except csv.Error as error:
        line = start + 1 + reader.line_num
        raise InputError(f"{printable(path)}, line {line}: {error}. Check the quotation marks up to here.") from None


def _find_headings(lines: Sequence[str], find_columns: FindColumns) -> tuple[int, str, list[str]] | None:
    for number, line in enumerate(lines):
        for delimiter in _DELIMITERS:
            if delimiter in line and len(line) < csv.field_size_limit():
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
                if find_columns(list(map(_plain_heading, cells))):
                    return number, delimiter, cells
    return None


def _text_of(path: str, too_large: InputError) -> str:
    """Bytes of a legacy code page are kept as they are: they may well lie in a column that is not used."""
    try:
        with open(path, "rb", buffering=8192) as file:
            content = file.read(_LARGEST)
    except OSError as error:
        raise InputError(f"cannot open {printable(path)}: {error.strerror}. Check its name and permissions.") from None
    if content.startswith(_WORKBOOKS):
        raise InputError(f"{printable(path)} is a workbook or an archive: save the sheet as 'CSV UTF-8'")
    if len(content) == _LARGEST:
        raise too_large
    encoding = next((name for mark, name in _ENCODINGS.items() if content.startswith(mark)), None)
    if encoding is None and content[:200].count(0) > len(content[:200]) // 4:
        encoding = "utf-16-be" if content.index(0) % 2 == 0 else "utf-16-le"
    text = content.decode(encoding, "replace") if encoding else content.decode("utf-8-sig", "surrogateescape")
    return text.rstrip("\x1a\0")


def _plain_heading(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell.lower())


def _check_quotes(cells: Sequence[str], delimiter: str, delimiters_in_a_row: int) -> None:
    if any(line.count(delimiter) >= delimiters_in_a_row for cell in cells for line in cell.split("\n")[1:]):
        raise csv.Error("a cell holds whole rows")
