"""streammerge flash"""

import argparse
import os
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

from streammerge import console, methods
from streammerge.cli.arguments import Flag
from streammerge.cli.dialects import common
from streammerge.cli.dialects.common import Program, Tuning
from streammerge.cli.dialects.flash import reports as flash_reports
from streammerge.cli.dialects.remedies import Remedies
from streammerge.errors import OutputError, UsageError, printable
from streammerge.files import codecs
from streammerge.layout.codes import Consensus, Format, HeaderRule, Product
from streammerge.layout.structures import Settings
from streammerge.version import __version__

if TYPE_CHECKING:
    from streammerge.run.job import Destination

_FLAGS = (
    Flag("-o --output-prefix", "PREFIX", "of the output files (out)"),
    Flag("-d --output-directory", "DIR", "where they go (.)"),
    Flag("-c --to-stdout", None, "write merged reads to stdout, and no files"),
    Flag("-z --compress", None, "gzip the reads"),
    Flag("--compress-prog", "NAME", "compress them as gzip, pigz, bgzip, bzip2, pbzip2, xz or zstd would"),
    Flag("--compress-prog-args", "ARGS", "a level, such as -9; anything else is ignored, with a notice"),
    Flag("--output-suffix --suffix", "SUFFIX", "after .fastq"),
    Flag("--interleaved-input", None, "one input holds both mates"),
    Flag("--interleaved-output", None, "one output holds both unmerged mates"),
    Flag("-I --interleaved", None, "both of these"),
    Flag("-Ti --tab-delimited-input", None, "one input, with a pair on each line"),
    Flag("-To --tab-delimited-output", None, "one output, with a merged read or a pair on each line"),
    Flag("-p --phred-offset", "33|64", "the qualities' encoding (33)"),
    Flag("--cap-mismatch-quals", None, "give a mismatch a quality of at most 2"),
    Flag("-t --threads", "N", "worker processes (one per usable CPU)"),
    Flag("-q --quiet", None, "no log"),
)
_TUNINGS = (
    Tuning("-m --min-overlap", "min_overlap"),
    Tuning("-M --max-overlap", "max_overlap"),
    Tuning("-x --max-mismatch-density", "max_mismatch_density"),
    Tuning("-O --allow-outies", "outies"),
    Tuning("-r --read-len", "read_length"),
    Tuning("-f --fragment-len", "fragment_length"),
    Tuning("-s --fragment-len-stddev", "fragment_deviation"),
)
_FLASH = Program(
    "FLASH",
    "[options] R1 [R2]",
    f"{flash_reports.VERSION}\nas streammerge {__version__} stands in for it",
    _FLAGS,
    _TUNINGS,
    {"-v": "--version"},
)
_REMEDIES = Remedies(workers="-t", phred="-p ")
_CODEC_OF_PROGRAM = {
    **dict.fromkeys(("pigz", "bgzip", "igzip"), "gzip"),
    **dict.fromkeys(("pbzip2", "lbzip2"), "bzip2"),
    "pzstd": "zstd",
}
# A level, and a number of threads, which changes nothing.
_COMPRESSOR_ARGUMENT = re.compile(r"(?<!\S)(?:-([1-9])|(?:-[pT@]|--processes|--threads)[\s=]*\d+)(?!\S)")


def main(arguments: list[str]) -> int:
    parsed, given = common.parse(_FLASH, arguments)
    parsed.interleaved_input = parsed.interleaved_input or parsed.interleaved
    parsed.interleaved_output = parsed.interleaved_output or parsed.interleaved
    _check_inputs(parsed)
    parameters, phred = methods.resolve("flash", given), common.phred_offset("--phred-offset", parsed.phred_offset)
    workers = common.whole_number("--threads", parsed.threads, None, 1)
    level = _compression_level(parsed.compress_prog_args or "")
    options = common.options_for("flash", given, parsed.memory, phred=phred, workers=workers, compression_level=level)

    def adjust(settings: Settings) -> None:
        common.as_the_original(settings)
        writing = settings.writing
        writing.header_rule, writing.cleaned_mates, writing.outies = HeaderRule.BEFORE_LAST_SLASH, True, True
        settings.calling.rule = Consensus.FLASH_CAPPED if parsed.cap_mismatch_quals else Consensus.FLASH
        common.read_ambiguity_codes_as_n(settings)
        common.write_phred(settings, phred)

    from streammerge.run.job import Job

    prefix = f"{parsed.output_directory or '.'}/{parsed.output_prefix or 'out'}"
    outputs = _outputs(parsed, prefix)
    histograms = [] if parsed.to_stdout else flash_reports.histogram_names(prefix, parameters["outies"])
    tabbed = bool(parsed.tab_delimited_input)
    job = Job([tuple(parsed.inputs)], outputs, options, tabbed=tabbed, other_outputs=histograms, adjust=adjust)
    if not parsed.to_stdout:
        _make_folder(parsed.output_directory or ".")
    statistics, run = common.execute(job, bool(parsed.quiet), _REMEDIES)
    outies = flash_reports.outie_lengths(run.passes.totals.totals)
    flash_reports.write_histograms(histograms, statistics.lengths, outies)
    loses_lone_reads = not parsed.tab_delimited_output
    console.write(flash_reports.warnings(statistics, parameters["max_overlap"], loses_lone_reads))
    if not parsed.quiet:
        written = [*(str(place.file) for place in job.destinations), *histograms[:2]]
        log = flash_reports.log(parsed, written, parameters, statistics, sum(outies.values()))
        (console.write if parsed.to_stdout else common.print_out)(log)
    return 0


def _check_inputs(parsed: argparse.Namespace) -> None:
    if len(parsed.inputs) != (1 if parsed.interleaved_input or parsed.tab_delimited_input else 2):
        raise UsageError("give R1 and R2, or one file with --interleaved-input or -Ti. See 'streammerge flash --help'.")


def _compression_level(arguments: str) -> int:
    if ignored := " ".join(_COMPRESSOR_ARGUMENT.sub("", arguments).split()):
        console.say(f"'{printable(ignored)}' in --compress-prog-args is ignored: only a level from -1 to -9 counts.")
    return int([1, *filter(None, _COMPRESSOR_ARGUMENT.findall(arguments))][-1])


def _compression(parsed: argparse.Namespace) -> tuple[codecs.Codec | None, str]:
    """The codec, and the suffix of the files of reads."""
    codec, suffix = (codecs.GZIP, "gz") if parsed.compress else (None, "")
    if parsed.compress_prog:
        suffix = os.path.basename(parsed.compress_prog)
        codec = codecs.CODECS.get(_CODEC_OF_PROGRAM.get(suffix, suffix))
        if not codec:
            offer = ", ".join(codecs.CODECS)
            raise UsageError(f"--compress-prog={printable(suffix)} is not supported: choose from {offer}")
    suffix = suffix if parsed.output_suffix is None else parsed.output_suffix
    return codec, f".{suffix}" if suffix else ""


def _outputs(parsed: argparse.Namespace, prefix: str) -> Mapping[Product, "Destination"]:
    from streammerge.run.job import Destination

    codec, suffix = _compression(parsed)

    def place(name: str, form: Format = Format.FASTQ) -> Destination:
        return Destination("-" if parsed.to_stdout else f"{prefix}.{name}{suffix}", codec, form)

    if parsed.tab_delimited_output:
        everything = (Product.MERGED, Product.UNMERGED, Product.UNMERGED_MATE, Product.DISCARDED)
        return dict.fromkeys(everything, place("readsAndPairs.tab", Format.TABBED))
    merged = {Product.MERGED: place("extendedFrags.fastq")}
    if parsed.to_stdout:
        return merged
    if parsed.interleaved_output:
        return merged | dict.fromkeys((Product.UNMERGED, Product.UNMERGED_MATE), place("notCombined.fastq"))
    return merged | {
        Product.UNMERGED: place("notCombined_1.fastq"),
        Product.UNMERGED_MATE: place("notCombined_2.fastq"),
    }


def _make_folder(folder: str) -> None:
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        raise OutputError(f"cannot make {printable(folder)}: {error.strerror}. Choose another -d.") from error
