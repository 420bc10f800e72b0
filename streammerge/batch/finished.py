"""Reads the samples that other runs have finished, for --summary-only."""

import asyncio
import contextlib
from collections import Counter
from collections.abc import Container, Sequence

from streammerge.batch.jobs import JSON, BatchOptions, job_for, names_for
from streammerge.batch.records import DEFAULTS, Origin, UnusableReport, origin_of, stamped_parts
from streammerge.batch.samples import Sample
from streammerge.batch.summary_table import Row, failed_row, making_report, row_of
from streammerge.batch.trust import Recipe, verified
from streammerge.errors import InputError, StreamMergeError, printable
from streammerge.options import Options
from streammerge.report.report_files import ReportFiles
from streammerge.report.statistics import Statistics
from streammerge.version import __version__

# Samples may differ in these. Each job of a scheduler has a budget of its own, and compression changes no read.
_MAY_DIFFER = ("memory", "gzip", "compression_level")


def finished_rows(samples: Sequence[Sample], options: Options, given: Container[str], batch: BatchOptions) -> list[Row]:
    """A row for each sample, which fails unless it was made with the `given` options, and as the others were.

    Writes MultiQC's files too. Each report is read twice, because thousands of them are too large to hold.
    """
    asked = _asked_for(origin_of(job_for(Sample("any"), options, batch)), given)
    recipes = [asked, *_usual_recipe([sample for sample in samples if not sample.problem], asked, batch)]
    return [_row(sample, recipes, options, batch) for sample in samples]


def _asked_for(origin: Origin, given: Container[str]) -> Recipe:
    options = {
        name: value
        for name, value in origin.options.items()
        if name != "memory" and (name in given or value != DEFAULTS[name])
    }
    return Recipe(None, options, {name: stamp for name, stamp in origin.tables.items() if stamp})


def _usual_recipe(samples: Sequence[Sample], asked: Recipe, batch: BatchOptions) -> list[Recipe]:
    """How most of the usable samples were made, with this version before any other. Empty if none is usable."""
    recipes: dict[str, Recipe] = {}
    votes: Counter[str] = Counter()
    for sample in samples:
        with contextlib.suppress(InputError):
            origin = verified(batch.path(sample, JSON), [asked], stamped_parts(sample.parts)).origin
            options = {name: value for name, value in origin.options.items() if name not in _MAY_DIFFER}
            tables = {name: stamp for name, stamp in origin.tables.items() if stamp}
            key = repr((origin.version, options, [stamp.fingerprint for stamp in tables.values()]))
            recipes.setdefault(key, Recipe(origin.version, options, tables, f"sample {printable(sample.name)}'s"))
            votes[key] += 1
    ranked = sorted(votes, key=lambda key: (recipes[key].version != __version__, -votes[key]))
    return [recipes[key] for key in ranked[:1]]


def _row(sample: Sample, recipes: Sequence[Recipe], options: Options, batch: BatchOptions) -> Row:
    if sample.problem:
        return failed_row(sample, sample.problem)
    try:
        record = verified(batch.path(sample, JSON), recipes, stamped_parts(sample.parts))
        write_reports(sample, record.statistics, Options(multiqc=options.multiqc))
    except UnusableReport as error:
        return failed_row(sample, f"{error} Run the batch with all its options, and without --summary-only.")
    except StreamMergeError as error:
        return failed_row(sample, str(error))
    if record.origin.version != __version__:
        notice = f"merged by streammerge {printable(record.origin.version)}. A rerun would merge it again."
        sample = sample._replace(notices=(*sample.notices, notice))
    row = row_of(sample, record.statistics, job_for(sample, options, batch).options, record.merged)
    return row._replace(labels_loci=record.origin.options["primers"] is not None)


def write_reports(sample: Sample, statistics: Statistics, options: Options) -> None:
    """Write the page and MultiQC's files, if the options ask for them."""
    with (
        making_report("its reports"),
        ReportFiles(options, printable(sample.name), atomic=True, names=names_for(statistics.task)) as reports,
    ):
        asyncio.run(reports.finish(statistics))
