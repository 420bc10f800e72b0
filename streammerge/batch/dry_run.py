"""The table that --dry-run prints. It is a sample sheet, so it can be corrected and given back."""

import csv
import io
from collections.abc import Sequence

from streammerge.batch.samples import Sample
from streammerge.batch.summary_table import table_cell
from streammerge.errors import printable


def dry_run_table(samples: Sequence[Sample], for_terminal: bool) -> str:
    """A row for each pair of files. Programs get the paths exactly, quoted as in CSV where they need it."""
    table = io.StringIO()
    writer = csv.writer(table, delimiter="\t", lineterminator="\n")
    writer.writerow(("sample", "fastq_1", "fastq_2", "prefix"))
    for sample in samples:
        for part in () if sample.problem else sample.parts:
            first, second = [printable(file) if for_terminal else file for file in (*part, "")[:2]]
            name = "'" * sample.name.startswith("#") + table_cell(sample.name)  # or the row would be a comment
            writer.writerow((name, first, second, sample.prefix))
    return table.getvalue()
