"""Writes the manifest from which QIIME 2 imports a batch's reads."""

import contextlib
import os
from collections.abc import Sequence

from streammerge.batch.jobs import MAIN_READS
from streammerge.batch.summary_table import Row
from streammerge.errors import printable
from streammerge.files.file_names import safe_prefix
from streammerge.files.sinks import write_whole

_SINGLE, _PAIRED = "sample-id\tabsolute-filepath", "sample-id\tforward-absolute-filepath\treverse-absolute-filepath"
_RESERVED = ("id", "sampleid", "sample-id", "featureid", "feature-id", "sample_name")  # headings, to QIIME 2
_ENDINGS = tuple(f".{kinds[-1]}.fastq{suffix}" for kinds in MAIN_READS.values() for suffix in ("", ".gz"))


def write_manifest(folder: str, rows: Sequence[Row], task: str) -> str | None:
    """List the samples that have reads. Gives a notice instead, if a file of the user's own has that name."""
    path = os.path.join(folder, "manifest.tsv")
    if os.path.lexists(path) and not _is_a_batchs(path):
        return f"no manifest for QIIME 2 was written, as {printable(path)} is not a batch's: move it away to get one."
    task = next((row.task for row in rows if not row.problem), task)
    lines = [_SINGLE if task == "merge" else _PAIRED]
    for row in rows:
        if row.written and row.merged_file:
            start, _, end = os.path.abspath(row.merged_file.path).rpartition(MAIN_READS[task][0])
            name = safe_prefix(row.name)
            cells = [name + "_" * (name.lower() in _RESERVED), *(start + kind + end for kind in MAIN_READS[task])]
            lines.append("\t".join(map(_quoted, cells)))
    write_whole(path, os.fsencode("\n".join(lines) + "\n"))
    return None


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if any(symbol in cell for symbol in '"\t\r\n') else cell


def _is_a_batchs(path: str) -> bool:
    """Whether it has a batch's headings, and lists only files that are named as a batch names them."""
    with contextlib.suppress(OSError), open(path, encoding="utf-8", errors="replace", buffering=8192) as file:
        return file.readline().rstrip("\n") in (_SINGLE, _PAIRED) and all(
            line.rstrip('"\n').endswith(_ENDINGS) for line in file
        )
    return False
