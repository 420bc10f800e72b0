"""streammerge ngmerge"""

import argparse
import os

from streammerge import console
from streammerge.cli.arguments import Flag
from streammerge.cli.dialects import common
from streammerge.cli.dialects.common import Program, Tuning
from streammerge.errors import UsageError, printable
from streammerge.files import codecs, paths
from streammerge.layout.codes import OVERLAPPED_MATES, UNMERGED_MATES, HeaderRule, LogStyle, Product, Task
from streammerge.report.statistics import Statistics
from streammerge.run.job import DropIn, Job, Output, OutputStyle, outputs_of_mates
from streammerge.version import __version__

_FLAGS = (
    Flag("-1", "FILES", "R1, or interleaved reads; several may be listed with commas"),
    Flag("-2", "FILES", "R2"),
    Flag("-o", "FILE", "merged reads; with -a, the prefix of the trimmed pairs"),
    Flag("-a", None, "cut adapters and keep the pairs (implies -d)"),
    Flag("-r", None, "only check the input"),
    Flag("-f", "PREFIX", "unmerged pairs"),
    Flag("-l", "FILE", "a row for each pair"),
    Flag("-c", "FILE", "the overhangs of dovetailed pairs"),
    Flag("-j", "FILE", "the merged pairs' alignments"),
    Flag("-z", None, "gzip the reads (the default if the input is gzipped)"),
    Flag("-y", None, "do not"),
    Flag("-i", None, "write pairs interleaved"),
    Flag("-w", "FILE", "a quality profile (streammerge's own)"),
    Flag("-g", None, "fastq-join's qualities, in place of a profile"),
    Flag("-q", "33|64", "the qualities' encoding (33)"),
    Flag("-u", "Q", "has no effect: every quality is accepted"),
    Flag("-t", "CHARACTER", "where a merged read's header ends (a space)"),
    Flag("-x", "N", "drop shorter fragments (1)"),
    Flag("-n", "N", "worker processes (one per usable CPU)"),
    Flag("-v", None, "print counts"),
)
_TUNINGS = (
    Tuning("-m", "min_overlap"),
    Tuning("-p", "max_mismatch_fraction"),
    Tuning("-d", "dovetails"),
    Tuning("-e", "min_dovetail_overlap"),
    Tuning("-s", "shortest"),
)
_NGMERGE = Program(
    "NGmerge",
    "-1 R1 -2 R2 -o OUT [options]",
    # Pipelines take the version to end where the copyright starts.
    f"NGmerge, version 0.4\nCopyright the authors of streammerge {__version__}, which stands in for it",
    _FLAGS,
    _TUNINGS,
    {"-V": "--version", "--verbose": "-v"},
)
NAMES = common.names_with(workers="-n {}", phred="-q {}", name_check="-t with the character from which they do")
_LOGS = {
    "l": (Product.DETAILS, b"Read\tOverlapLen\tStitchedLen\tMismatch\n"),
    "c": (Product.OVERHANGS, b"Read\tAdapter_R1\tAdapter_R2\n"),
    "j": (Product.ALIGNMENTS, b""),
}
# With any other, mates' names may differ in ways that the name check does not know.
_USUAL_DELIMITERS = b" \t/"


def main(arguments: list[str]) -> int:
    parsed, parameters = common.parse(_NGMERGE, arguments)
    common.require(parsed, "ngmerge", "-1", *(() if parsed.r else ("-o",)))
    parts, delimiter, phred = _parts(parsed), _delimiter(parsed.t), common.phred_offset("-q", parsed.q)
    common.whole_number("-u", parsed.u, None)
    options = common.options_for(
        "ngmerge",
        parameters | ({"dovetails": True} if parsed.a else {}),
        parsed.memory,
        phred=phred,
        name_check=delimiter in _USUAL_DELIMITERS,
        consensus="fastq-join" if parsed.g else None,
        quality_table=None if parsed.g else parsed.w,
        min_length=common.whole_number("-x", parsed.x, None),
        workers=common.whole_number("-n", parsed.n, None, 1),
    )

    from streammerge.run.foreground import execute

    outputs, task = [] if parsed.r else _outputs(parsed, parts[0][0]), Task.TRIM if parsed.a else Task.MERGE
    style = OutputStyle(phred, HeaderRule.BEFORE_DELIMITER, delimiter, LogStyle.NGMERGE)
    job = Job(parts, outputs, options, task, seeks_overlap=not parsed.r, names=NAMES, style=style, drop_in=DropIn())
    statistics, _ = execute(job, not parsed.v)
    if parsed.v:
        console.write(_counts(parsed, parts, statistics))
    return 0


def _parts(parsed: argparse.Namespace) -> list[tuple[str, ...]]:
    given = (getattr(parsed, mate) for mate in "12")
    lists = [[name.strip() for name in text.split(",") if name.strip()] for text in given if text is not None]
    if not lists[0] or len(lists[0]) != len(lists[-1]):
        raise UsageError("-1 and -2 must list as many files as each other, and at least one")
    # Standard input for both mates is one interleaved stream.
    return [part[:1] if part == ("-", "-") else part for part in zip(*lists, strict=True)]


def _delimiter(text: str | None) -> int:
    symbols = os.fsencode(" " if text is None else text)
    if len(symbols) != 1:
        raise UsageError(f"-t takes one character, not '{printable(symbols)}'")
    return symbols[0]


def _is_gzipped(name: str) -> bool:
    """Only regular files are checked, because reading a pipe's first bytes would consume them."""
    if paths.is_standard(name) or not paths.is_regular(name) or not os.access(name, os.R_OK):
        return False
    with open(name, "rb", buffering=8192) as file:
        return codecs.by_content(file.read(2)) is codecs.GZIP


def _outputs(parsed: argparse.Namespace, first_input: str) -> list[Output]:
    compress = not parsed.y and (parsed.z or _is_gzipped(first_input))

    def reads(name: str) -> Output:
        is_named_gzip = name.endswith(".gz") and not parsed.y
        file = f"{name}.gz" if compress and not is_named_gzip and not paths.is_standard(name) else name
        return Output((file,), (Product.MERGED,), codecs.GZIP if compress or is_named_gzip else None)

    def pairs(prefix: str) -> list[Output]:
        is_interleaved = parsed.i or paths.is_standard(prefix)
        return [reads(prefix)] if is_interleaved else [reads(f"{prefix}_{mate}.fastq") for mate in (1, 2)]

    if parsed.a:
        outputs = outputs_of_mates(pairs(parsed.o), OVERLAPPED_MATES, UNMERGED_MATES)
    else:
        outputs = [reads(parsed.o), *outputs_of_mates(pairs(parsed.f) if parsed.f else [], UNMERGED_MATES)]
    for flag, (product, heading) in _LOGS.items():
        if file := getattr(parsed, flag):
            outputs.append(Output((file,), (product,), heading=heading))
    return outputs


def _counts(parsed: argparse.Namespace, parts: list[tuple[str, ...]], statistics: Statistics) -> str:
    lines = [f"Processing files: {printable(','.join(part))}" for part in parts]
    lines.append(f"  Fragments (pairs of reads) analyzed: {statistics.pairs}")
    if not parsed.r:
        removed, stitched = (
            f"Adapters removed: {statistics.read_through}",
            f"Successfully stitched: {statistics.merged}",
        )
        lines.append(f"  {removed if parsed.a else stitched}")
    return "".join(f"{line}\n" for line in lines)
