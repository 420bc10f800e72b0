"""Finds the samples in a folder, by the names of its files."""

import os
import re
from collections.abc import Iterator, Sequence

from streammerge.batch.jobs import is_batch_output
from streammerge.batch.samples import Listing, Sample, with_clashes_marked
from streammerge.errors import InputError, printable
from streammerge.files.file_names import ReadsName, is_reads_name, parse_name

_NAMED = 3  # of the files that a notice is about


def list_folder(folder: str, output: str) -> Listing:
    names = {path: parse_name(path) for path in _files_of_reads(folder, output)}
    unmarked = [path for path, name in names.items() if name.mate is None]
    groups: dict[str, dict[str, dict[str, ReadsName]]] = {}
    for path, name in names.items():
        if name.mate is not None:
            groups.setdefault(name.sample, {}).setdefault(name.number, {})[path] = name
    if not groups:
        raise InputError(
            f"{printable(folder)} has no files named like A_R1.fastq.gz and A_R2.fastq.gz: "
            "list the samples in a sheet, with the columns sample, fastq_1 and fastq_2"
        )
    # Illumina's sample number is dropped, unless it is all that tells two samples apart.
    samples = [
        _pair_up(sample + number if len(by_number) > 1 else sample, files)
        for sample, by_number in groups.items()
        for number, files in by_number.items()
    ]
    samples.sort(key=lambda sample: _natural_order(sample.name))
    return Listing(with_clashes_marked(samples), [_describe_unmarked(unmarked)] if unmarked else [])


def _files_of_reads(folder: str, output: str) -> Iterator[str]:
    def refuse(error: OSError) -> None:
        raise InputError(f"cannot list {printable(error.filename)}: {error.strerror}. Check its permissions.")

    seen = {os.path.realpath(folder), os.path.realpath(output)}
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        for name in sorted(folders):
            target = os.path.realpath(os.path.join(parent, name))
            if name.startswith(".") or target in seen:
                folders.remove(name)
            seen.add(target)
        folders.sort()
        for name in sorted(names):
            if is_reads_name(name) and not name.startswith(".") and not is_batch_output(name):
                yield os.path.join(parent, name)


def _pair_up(sample: str, files: dict[str, ReadsName]) -> Sample:
    lanes: dict[str, tuple[list[str], list[str]]] = {}
    for path, name in files.items():
        lanes.setdefault(name.part, ([], []))[name.mate == 2].append(path)
    problems = [problem for lane in lanes.values() if (problem := _problem_of(*lane))]
    if "" in lanes and len(lanes) > 1:  # probably the lanes, and their concatenation
        problems.append("it has files both with and without a lane: move one kind away, or use a sheet")
    parts = [(*lanes[lane][0], *lanes[lane][1]) for lane in sorted(lanes)]
    return Sample(sample, parts, problems[0] if problems else None)


def _problem_of(first: Sequence[str], second: Sequence[str]) -> str | None:
    for paths in (first, second):
        if len(paths) > 1:
            return f"{printable(paths[0])} and {printable(paths[1])} are named alike: move one away, or use a sheet"
    if not (first and second):
        return f"{printable((first or second)[0])} has no mate: add its R{2 if first else 1}, or move it away"
    return None


def _describe_unmarked(paths: Sequence[str]) -> str:
    more = f" and {len(paths) - _NAMED:,} more" if len(paths) > _NAMED else ""
    return f"left out, with no mate and no R1 or R2 in the name: {', '.join(map(printable, paths[:_NAMED]))}{more}."


def _natural_order(name: str) -> list[str | int]:
    """S2 comes before S10."""
    return [int(piece) if number % 2 else piece for number, piece in enumerate(re.split(r"([0-9]+)", name))]
