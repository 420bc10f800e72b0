"""streammerge ngmerge"""

import argparse
import os
from typing import TYPE_CHECKING

from streammerge import console
from streammerge.cli.arguments import Flag
from streammerge.cli.dialects import common
from streammerge.cli.dialects.common import Program, Tuning
from streammerge.cli.dialects.remedies import Remedies
from streammerge.errors import UsageError, printable
from streammerge.files import codecs, paths
from streammerge.layout.codes import HeaderRule, LogStyle, Product, Task
from streammerge.layout.structures import Settings
from streammerge.report.statistics import Statistics
from streammerge.version import __version__

if TYPE_CHECKING:
    from streammerge.run.job import Destination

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
_REMEDIES = Remedies(workers="-n", phred="-q ", skip_names="give -t the character from which they do")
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

    def adjust(settings: Settings) -> None:
        common.as_the_original(settings)
        writing = settings.writing
        writing.header_rule, writing.delimiter = HeaderRule.BEFORE_DELIMITER, delimiter
        writing.log_style = LogStyle.NGMERGE
        common.write_phred(settings, phred)

    from streammerge.run.job import Job

    outputs = {} if parsed.r else _outputs(parsed, parts[0][0])
    job = Job(parts, outputs, options, Task.TRIM if parsed.a else Task.MERGE, join_all=bool(parsed.r), adjust=adjust)
    statistics, _ = common.execute(job, not parsed.v, _REMEDIES)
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


def _outputs(parsed: argparse.Namespace, first_input: str) -> dict[Product, "Destination"]:
    from streammerge.run.job import Destination

    compress = not parsed.y and (parsed.z or _is_gzipped(first_input))

    def reads(name: str) -> Destination:
        if paths.is_standard(name):
            return Destination(name, codecs.GZIP if compress else None)
        if name.endswith(".gz") and not parsed.y:
            return Destination(name, codecs.GZIP)
        return Destination(f"{name}.gz", codecs.GZIP) if compress else Destination(name)

    def pairs(prefix: str) -> list[Destination]:
        if parsed.i or paths.is_standard(prefix):
            return [reads(prefix)] * 2
        return [reads(f"{prefix}_{mate}.fastq") for mate in (1, 2)]

    unmerged = (Product.UNMERGED, Product.UNMERGED_MATE)
    if parsed.a:
        outputs = dict(zip((Product.MERGED, Product.MERGED_MATE, *unmerged), pairs(parsed.o) * 2, strict=True))
    else:
        outputs = {
            Product.MERGED: reads(parsed.o),
            **dict(zip(unmerged, pairs(parsed.f), strict=True) if parsed.f else ()),
        }
    for flag, (product, heading) in _LOGS.items():
        if getattr(parsed, flag):
            outputs[product] = Destination(getattr(parsed, flag), heading=heading)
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
