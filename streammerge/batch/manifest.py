"""Writes the manifest from which QIIME 2 imports a batch's reads."""

import contextlib
import csv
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


def manifest_file(folder: str) -> str:
    return os.path.join(folder, "manifest.tsv")


def write_manifest(folder: str, rows: Sequence[Row], task: str, source: str) -> str | None:
    """List the samples that have reads. Gives a notice instead, if that file is the user's own or the sheet."""
    path = manifest_file(folder)
    if os.path.exists(path) and os.path.samefile(path, source):
        return f"no manifest for QIIME 2 was written, as {printable(path)} is this batch's sheet: use another folder."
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
    """Whether it has a batch's headings, and each row has the reads of a sample that has a report beside it."""
    with (
        contextlib.suppress(OSError, csv.Error),
        open(path, encoding="utf-8", errors="surrogateescape", newline="", buffering=8192) as file,
    ):
        if file.readline().rstrip("\n") in (_SINGLE, _PAIRED):
            return all(_is_a_samples(row, os.path.dirname(path)) for row in csv.reader(file, delimiter="\t"))
    return False


def _is_a_samples(row: Sequence[str], folder: str) -> bool:
    name = os.path.basename(row[-1]) if row else ""
    prefix = next((name.removesuffix(ending) for ending in _ENDINGS if name.endswith(ending)), None)
    return (
        prefix is not None
        and row[0] in (prefix, f"{prefix}_")
        and os.path.exists(os.path.join(folder, f"{prefix}.json"))
    )
