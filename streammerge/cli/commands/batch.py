"""streammerge batch DIR|SHEET -o OUT"""

import argparse
import contextlib
import os

from streammerge.batch.jobs import MAIN_READS, BatchOptions
from streammerge.batch.jobs import NAMES as NAMES
from streammerge.batch.steps import BatchRun, Request
from streammerge.cli import arguments as shared
from streammerge.cli.arguments import Flag, Parser
from streammerge.errors import UsageError, printable
from streammerge.messages import MAIN_NAMES
from streammerge.options import Options, Use, options_with
from streammerge.run.job import refuse_splitting

_DESCRIPTION = """\
Examples:
  streammerge batch fastq/ -o merged/ -z
  streammerge batch samples.csv -o merged/ --keep-unmerged

Merges every sample in a folder, or in a sheet with the columns sample, fastq_1 and fastq_2 (or a
QIIME 2 manifest). Open OUT/summary.html afterwards. A rerun skips the samples that are finished."""
_OUTPUT = (
    Flag("-o --output", "OUT", "the folder for each sample's reads and JSON, and the summary", everyday=True),
    Flag("-z --gzip", None, "gzip the reads", everyday=True, option="gzip"),
    Flag("--task", "TASK", "merge (the default), or trim or correct, which keep the pairs"),
    Flag("--keep-unmerged", None, "also write the pairs that did not merge", everyday=True),
    Flag("--keep-discarded", None, "also write the pairs that a filter removed"),
    Flag("--keep-orphans", None, "set aside reads whose mates are missing, and go on"),
    Flag("--by-locus", None, "also write each sample's merged reads to a file for each locus"),
    Flag("--pool", "FILE", "also write all merged reads to one file, labelled by sample", everyday=True),
    Flag("--force", None, "run finished samples again"),
    Flag("--dry-run", None, "print the samples and their files, and write nothing", everyday=True),
)
_FOLLOW = Flag("--follow", None, "merge each sample while its files are being written", everyday=True, option="follow")
_FULL_REPORTS = Flag("--full-reports", None, "a page for each sample, with its errors and adapters", everyday=True)
_TARGET = Flag("--target-reads", "N", "show each sample's progress towards N merged reads", int)
_CONTROL = Flag("--control", "PATTERN", "samples whose names match, as in 'blank*', are blanks")
_STEPS = (
    Flag("--plan", None, "print the samples and what is written for each, as JSON, and write nothing"),
    Flag("--only", "NAME", "merge this sample alone, and write no summary"),
    Flag("--from-shards", "FILE", "with --only, join the merged shards whose JSON reports FILE lists"),
    Flag("--summary-only", None, "merge nothing, and summarise the JSON reports in OUT"),
)

_OF_ALL_SAMPLES = {"pool": "all.fa", "counts": "counts.tsv", "uniques": "uniques.fa"}


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = Parser("batch", "DIR|SHEET -o OUT [options]", _DESCRIPTION, arguments)
    parser.add_options(Use.BATCH, output=_OUTPUT, input=[_FOLLOW], reports=[_FULL_REPORTS, _TARGET, _CONTROL])
    parser.add_flags("one step at a time, as on a cluster", *_STEPS)
    parsed = parser.parse_intermixed_args(arguments)
    if len(parsed.inputs) != 1 or (parsed.output in (None, "", "-") and not (parsed.dry_run or parsed.plan)):
        raise UsageError("give one folder or sheet, and a folder to write to: streammerge batch fastq/ -o merged/")
    _check_combinations(parsed)
    return parsed


def _check_combinations(parsed: argparse.Namespace) -> None:
    if parsed.from_shards is not None and parsed.only is None:
        raise UsageError("--from-shards finishes one sample: name it with --only")
    if parsed.summary_only and parsed.only is not None:
        raise UsageError("--summary-only is about every sample, and --only about one: drop one of the two")
    if parsed.target_reads is not None and parsed.target_reads < 1:
        raise UsageError(f"--target-reads must be a whole number of at least 1, not {parsed.target_reads}")
    if parsed.by_locus and not (parsed.primers or parsed.primer1 or parsed.primer2):
        raise UsageError("--by-locus goes by the primers: give a panel, with --primers")
    if parsed.by_locus and parsed.summary_only:
        raise UsageError("--by-locus writes each sample's files, and --summary-only merges none: drop one of the two")
    refuse_splitting(filter(None, (parsed.output, parsed.pool, parsed.counts, parsed.uniques)))
    _check_task(parsed)
    for name, example in _OF_ALL_SAMPLES.items():
        if getattr(parsed, name) == "":
            raise UsageError(f"--{name} needs the name of a file, such as {example}")
        if getattr(parsed, name) and parsed.only is not None:
            raise UsageError(
                f"--{name} holds every sample, and --only merges one: add it afterwards, with --summary-only"
            )
        if getattr(parsed, name) and parsed.follow and parsed.until is None and parsed.idle_timeout is None:
            raise UsageError(f"--{name} is written when --follow ends: say when, with --until or --idle-timeout")
    Options(follow=bool(parsed.follow), until=parsed.until, idle_timeout=parsed.idle_timeout)  # checks the three
    if not parsed.follow:
        return
    if parsed.summary_only or parsed.only is not None:
        raise UsageError("--follow merges every sample as it comes: drop --only and --summary-only")
    if os.path.exists(parsed.inputs[0]) and not os.path.isdir(parsed.inputs[0]):
        raise UsageError(f"--follow watches a folder, and {printable(parsed.inputs[0])} is a file: give the folder")


def _check_task(parsed: argparse.Namespace) -> None:
    if parsed.task in (None, "merge"):
        return
    if parsed.task not in MAIN_READS:
        raise UsageError(f"--task must be one of {', '.join(MAIN_READS)}, not '{printable(parsed.task)}'")
    lacking = {*options_with(Use.BATCH)} - {*options_with(Use[parsed.task.upper()])}
    for name in sorted(lacking | {"pool", "keep_unmerged", "by_locus"}):
        if getattr(parsed, name) is not None:
            raise UsageError(f"{MAIN_NAMES.spell(name)} does not go with --task {parsed.task}: drop one of the two")


def main(arguments: list[str]) -> int:
    parsed = _parse(arguments)
    given = {name for name, value in vars(parsed).items() if value is not None}
    request = Request(parsed.inputs[0], given, *(getattr(parsed, name) for name in Request._fields[2:]))
    # It is the folder that is followed. Each sample's files are read as they stand.
    options = shared.options_of(parsed, follow=False, until=None, idle_timeout=None, counts=None, uniques=None)
    batch = BatchOptions(parsed.output, **{name: getattr(parsed, name) for name in given & {*BatchOptions._fields}})
    with contextlib.ExitStack() as stack:
        command = BatchRun(request, options, batch, stack)
        return command.follow() if parsed.follow and not (parsed.dry_run or parsed.plan) else command.run()
