"""streammerge flash"""

import argparse
import os
import re

from streammerge import console, methods
from streammerge.cli.arguments import Flag
from streammerge.cli.dialects import common
from streammerge.cli.dialects.common import Program, Tuning
from streammerge.cli.dialects.flash import reports as flash_reports
from streammerge.errors import OutputError, UsageError, printable
from streammerge.files import codecs
from streammerge.files.formats import TABBED
from streammerge.layout.codes import EVERY_PAIR, UNMERGED_MATES, Consensus, HeaderRule, Product
from streammerge.report.histograms import histogram
from streammerge.run.job import DropIn, Job, Output, OutputStyle, outputs_of_mates
from streammerge.version import __version__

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
NAMES = common.names_with(workers="-t {}", phred="-p {}")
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

    from streammerge.run.foreground import execute

    prefix = f"{parsed.output_directory or '.'}/{parsed.output_prefix or 'out'}"
    outputs = _outputs(parsed, prefix)
    histograms = [] if parsed.to_stdout else flash_reports.histogram_names(prefix, parameters["outies"])
    rule = Consensus.FLASH_CAPPED if parsed.cap_mismatch_quals else Consensus.FLASH
    job = Job(
        [tuple(parsed.inputs)],
        outputs,
        options,
        tabbed=bool(parsed.tab_delimited_input),
        other_outputs=histograms,
        names=NAMES,
        style=OutputStyle(phred, HeaderRule.BEFORE_LAST_SLASH, mates_as_loaded=True, outies=True, consensus=rule),
        drop_in=DropIn(codes_as_n=True),
    )
    if not parsed.to_stdout:
        _make_folder(parsed.output_directory or ".")
    statistics, run = execute(job, bool(parsed.quiet))
    outies = histogram(run.passes.totals.totals.outie_lengths[: max(statistics.lengths, default=0) + 1])
    flash_reports.write_histograms(histograms, statistics.lengths, outies)
    loses_lone_reads = not parsed.tab_delimited_output
    console.write(flash_reports.warnings(statistics, parameters["max_overlap"], loses_lone_reads))
    if not parsed.quiet:
        written = [*map(str, job.output_files), *histograms[:2]]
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


def _outputs(parsed: argparse.Namespace, prefix: str) -> list[Output]:
    codec, suffix = _compression(parsed)

    def place(name: str, *products: Product) -> Output:
        return Output(("-" if parsed.to_stdout else f"{prefix}.{name}{suffix}",), products, codec)

    if parsed.tab_delimited_output:
        return [place("readsAndPairs.tab", *EVERY_PAIR)._replace(format=TABBED)]
    mates = [] if parsed.to_stdout else [""] if parsed.interleaved_output else ["_1", "_2"]
    unmerged = outputs_of_mates([place(f"notCombined{mate}.fastq") for mate in mates], UNMERGED_MATES)
    return [place("extendedFrags.fastq", Product.MERGED), *unmerged]


def _make_folder(folder: str) -> None:
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        raise OutputError(f"cannot make {printable(folder)}: {error.strerror}. Choose another -d.") from error
