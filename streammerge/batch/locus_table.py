"""Writes a batch's table of samples by loci."""

import contextlib
import os
import re
from collections.abc import Sequence

from streammerge.batch.jobs import locus_table_file
from streammerge.batch.summary_table import Row
from streammerge.files.sinks import write_whole
from streammerge.report.wording import table_cell


def write_locus_table(folder: str, rows: Sequence[Row]) -> None:
    """Without a panel, remove an earlier batch's. A file of the user's own with that name stays."""
    path = locus_table_file(folder)
    if os.path.lexists(path) and not _is_a_batchs(path):
        return
    if any(row.loci for row in rows):
        write_whole(path, _table(rows).encode())
    elif not all(row.problem for row in rows):
        with contextlib.suppress(OSError):
            os.unlink(path)


def _is_a_batchs(path: str) -> bool:
    with contextlib.suppress(OSError), open(path, "rb", buffering=8192) as file:
        return file.readline().startswith(b"sample\t") and all(
            re.fullmatch(rb"[^\t]+\t[\d\t]*\n", line) for line in file
        )
    return False


def _table(rows: Sequence[Row]) -> str:
    """Merged reads, with a row for each sample. One that has failed has empty cells, which are not zeros."""
    loci = list(dict.fromkeys(locus for row in rows for locus in row.loci))
    lines: list[Sequence[object]] = [
        ["sample", *loci],
        *([row.name, *(None if row.problem else row.loci.get(each, 0) for each in loci)] for row in rows),
    ]
    return "".join("\t".join(map(table_cell, line)) + "\n" for line in lines)
