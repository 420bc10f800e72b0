"""Reads a sample sheet, nf-core's or a QIIME 2 manifest, in the forms that spreadsheets save."""

import itertools
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from streammerge.batch.finding.first_reads import indexes_differ
from streammerge.batch.samples import Listing, Sample, with_clashes_marked
from streammerge.errors import InputError, printable
from streammerge.files import paths
from streammerge.files.file_names import as_path, is_reads_name
from streammerge.files.formats import conversion_for
from streammerge.files.sheets import BLANKS, read_rows

# Each column's headings, best first, in lower case and without punctuation.
_HEADINGS = {
    "sample": ("sample", "sampleid", "samplename", "id"),
    "first": (
        "fastq1",
        "forwardabsolutefilepath",
        "forwardreads",
        "absolutefilepath",
        "fq1",
        "read1",
        "r1",
        "shortreads1",
    ),
    "second": ("fastq2", "reverseabsolutefilepath", "reversereads", "fq2", "read2", "r2", "shortreads2"),
    "direction": ("direction",),
    "replicate": ("replicate",),
    "control": ("control",),
}
_GUARD = r"""\A'(?=[#=+@"-])"""  # which keeps a name from being a comment or a spreadsheet's formula
_IS_BLANK = r"(?i)1(\.0)?|x|y|yes|true|control|blank|ntc|neg(ative)?([ _-]control)?"
_IS_NO_BLANK = r"|0(\.0)?|n|no|false|sample|mock|pos(itive)?([ _-]control)?"
_QIIME_IDS = ("sampleid", "id", "samplename")


class _Row(NamedTuple):
    line: int
    sample: str
    first: str
    second: str = ""
    direction: str | None = None  # the older QIIME manifest has a row for each file
    replicate: str = ""
    control: str = ""
    stray_file: str = ""  # reads in a column that has no heading


def read_sheet(path: str) -> Listing:
    rows: dict[str, list[_Row]] = {}
    notices = []
    for row in _rows_of(path):
        where = f"{printable(path)}, line {row.line}"
        if row.sample.startswith("#"):
            if os.extsep in row.first:
                notices.append(f"{where}: left out '{printable(row.sample)}', as # starts a comment.")
        elif not row.sample:
            raise InputError(f"{where}: the sample has no name. Give it one, on each of its rows.")
        elif re.search("[\udc80-\udcff]", row.sample):
            raise InputError(f"{where}: '{printable(row.sample)}' is not UTF-8. Save the sheet as 'CSV UTF-8'.")
        else:
            rows.setdefault(re.sub(_GUARD, "", row.sample), []).append(row)
    if not rows:
        raise InputError(f"{printable(path)} has no samples under its headings: add a row for each")
    named = [replicate for name, its_rows in rows.items() for replicate in _replicates(name, its_rows)]
    samples = [_sample_of(name, its_rows, os.path.dirname(path)) for name, its_rows in named]
    samples = [
        each._replace(is_control=_is_blank(its_rows)) for each, (_, its_rows) in zip(samples, named, strict=True)
    ]
    values = (row.control for its_rows in rows.values() for row in its_rows)
    if unknown := [value for value in values if not re.fullmatch(f"{_IS_BLANK}|{_IS_NO_BLANK}", value)]:
        notices.append(f"'{printable(unknown[0], 30)}' in the column control marks no blank: write yes for one.")
    return Listing(with_clashes_marked(list(_with_shared_files_noted(samples))), notices)


def _is_blank(rows: Sequence[_Row]) -> bool:
    return any(re.fullmatch(_IS_BLANK, row.control) for row in rows)


def _replicates(name: str, rows: Sequence[_Row]) -> list[tuple[str, list[_Row]]]:
    """As in nf-core, each is a sample of its own. The name is left as it is where there is only one."""
    groups: dict[str, list[_Row]] = {}
    for row in rows:
        groups.setdefault(row.replicate.removesuffix(".0"), []).append(row)  # as pandas writes a column with gaps
    return [(f"{name}_REP{value}" if value and len(groups) > 1 else name, group) for value, group in groups.items()]


def _with_shared_files_noted(samples: Sequence[Sample]) -> Iterator[Sample]:
    """It is usually a slip in copying a row, but may be meant."""
    owners: dict[str, Sample] = {}
    for sample in samples:
        shared = [file for file in sample.inputs if owners.setdefault(os.path.abspath(file), sample) is not sample]
        if shared:
            other = printable(owners[os.path.abspath(shared[0])].name)
            notice = f"the sheet gives {printable(shared[0])} for the sample {other} too. Check both rows."
            yield sample._replace(notices=(*sample.notices, notice))
        else:
            yield sample


def _rows_of(path: str) -> Iterator[_Row]:
    wanted = "sample,fastq_1,fastq_2: give a CSV or TSV sheet that has one, a QIIME 2 manifest, or a folder of reads"
    for row in read_rows(path, _columns_of, wanted):
        yield _Row(row.line, **row.values, stray_file=_stray_file(row.cells, row.headings))


def _stray_file(cells: Sequence[str], headings: Sequence[str]) -> str:
    columns = itertools.zip_longest(headings, cells, fillvalue="")
    strays = (cell.strip(BLANKS) for heading, cell in columns if not heading.strip(BLANKS))
    return next(filter(is_reads_name, strays), "")


def _columns_of(names: list[str]) -> dict[str, int]:
    if not any(name in _HEADINGS["first"] for name in names):
        return {}
    found = {role: [names.index(name) for name in known if name in names] for role, known in _HEADINGS.items()}
    if found["second"]:
        del found["direction"]
    ids = [place for place, name in enumerate(names) if name in _QIIME_IDS]
    if ids and found["first"] and names[found["first"][0]].endswith("absolutefilepath"):
        # In a QIIME 2 manifest the ID column comes first, and the other columns are only metadata.
        found |= {"sample": ids if ids[0] == 0 else sorted(ids, key=lambda at: _QIIME_IDS.index(names[at]))}
        del found["replicate"]
    return {role: places[0] for role, places in found.items() if places and found["sample"]}


def _sample_of(name: str, rows: Sequence[_Row], folder: str) -> Sample:
    for row in rows:
        if row.stray_file:
            problem = f"line {row.line} of the sheet has {printable(row.stray_file)} under no heading"
            return Sample(name, problem=f"{problem}: give each pair of files a row of its own")
    try:
        parts = _parts_by_row(rows) if rows[0].direction is None else _parts_by_direction(rows)
        parts = [tuple(_locate(as_path(file), folder) for file in part) for part in parts]
    except InputError as error:
        return Sample(name, problem=str(error))
    is_mixed = len(parts) > 1 and indexes_differ([part[0] for part in parts])
    notice = "its rows are joined, but have different indexes in their headers. Check that they are one sample."
    return Sample(name, parts, notices=(notice,) * is_mixed)


def _parts_by_row(rows: Sequence[_Row]) -> list[tuple[str, ...]]:
    for row in rows:
        if not row.first:
            raise InputError(f"line {row.line} of the sheet gives no R1 file: fill it in, or delete the row")
    return [(row.first, row.second) if row.second else (row.first,) for row in rows]


def _parts_by_direction(rows: Sequence[_Row]) -> list[tuple[str, ...]]:
    files: Mapping[str, list[str]] = {"forward": [], "reverse": []}
    for row in rows:
        direction = (row.direction or "").lower()
        if direction not in files or not row.first:
            raise InputError(f"line {row.line} of the sheet needs a file, and the direction forward or reverse")
        files[direction].append(row.first)
    if len(files["forward"]) != len(files["reverse"]):
        raise InputError("a file has no mate in the sheet: give a reverse file for each forward one")
    return list(zip(files["forward"], files["reverse"], strict=True))


def _locate(file: str, folder: str) -> str:
    """A relative path starts at the sheet's folder, or else at the current one, as nf-core takes it."""
    if "\0" in file:
        raise InputError(f"'{printable(file)}' cannot be a file's name: correct the sheet")
    if remedy := conversion_for(file):
        raise InputError(f"{printable(file)} cannot be read as it is: {remedy}")
    beside = os.path.join(folder or os.curdir, file)
    as_given = os.path.join(os.curdir, os.path.expanduser(os.path.expandvars(file)))  # QIIME's say $PWD
    if beside == as_given:
        return beside
    found = {path: status for path in (beside, as_given) if (status := paths.status_of(path))}
    if len(found) == 2 and not os.path.samestat(*found.values()):
        raise InputError(f"{printable(file)} is both beside the sheet and in this folder: give its full path")
    return next(iter(found), as_given if os.path.isabs(as_given) else beside)
