"""streammerge pear"""

from streammerge.cli.arguments import Flag
from streammerge.cli.dialects import common
from streammerge.cli.dialects.common import Program, Tuning
from streammerge.errors import printable
from streammerge.layout.codes import MAX_QUALITY, Product
from streammerge.report.statistics import Statistics
from streammerge.version import __version__

_FLAGS = (
    Flag("-f --forward-fastq", "FILE", "R1"),
    Flag("-r --reverse-fastq", "FILE", "R2"),
    Flag("-o --output", "PREFIX", "of the four output files; with -i, the name of the only one"),
    Flag("-b --phred-base", "33|64", "the qualities' encoding (33)"),
    Flag("-c --cap", "Q", "highest quality written; 0 for no limit (40)"),
    Flag("-z --nbase", None, "write N where the mates disagree"),
    Flag("-k --keep-original", None, "do not reverse-complement unmerged second mates"),
    Flag("-i --stitch", None, "put every pair's mates end to end"),
    Flag("-j --threads", "N", "worker processes (one per usable CPU)"),
    Flag("-y", "SIZE", "has no effect: see --memory"),
)
_TUNINGS = (
    Tuning("-p --p-value", "p_value"),
    Tuning("-v --min-overlap", "min_overlap"),
    Tuning("-n --min-assembly-length", "min_insert"),
    Tuning("-m --max-assembly-length", "max_insert"),
    Tuning("-q --quality-threshold", "trim_quality"),
    Tuning("-t --min-trim-length", "min_trimmed_length"),
    Tuning("-u --max-uncalled-base", "max_n_fraction"),
    Tuning("-g --test-method", "test"),
    Tuning("-s --score-method", "score"),
    Tuning("-e --empirical-freqs", "empirical_frequencies"),
)
_PEAR = Program(
    "PEAR",
    "-f R1 -r R2 -o PREFIX [options]",
    f"PEAR v0.9.11 as streammerge {__version__} stands in for it",
    _FLAGS,
    _TUNINGS,
    {  # as release 0.9.6 spells them
        "--min-asm-length": "--min-assembly-length",
        "--max-asm-length": "--max-assembly-length",
        "--quality-theshold": "--quality-threshold",
    },
)
NAMES = common.names_with(workers="-j {}", phred="-b {}")
# Each product's label in the summary, and the middle of its file's name.
_FILES = {
    Product.MERGED: ("Assembled reads file", "assembled"),
    Product.DISCARDED: ("Discarded reads file", "discarded"),
    Product.UNMERGED: ("Unassembled forward reads file", "unassembled.forward"),
    Product.UNMERGED_MATE: ("Unassembled reverse reads file", "unassembled.reverse"),
}
_LABEL_WIDTH = 35


def main(arguments: list[str]) -> int:
    if not arguments:  # some pipelines take the version from this
        common.print_out(common.parser_for(_PEAR).format_help())
    parsed, parameters = common.parse(_PEAR, arguments)
    common.require(parsed, "pear", "--forward-fastq", "--reverse-fastq", "--output")
    phred = common.phred_offset("--phred-base", parsed.phred_base)
    if parsed.stitch:
        parameters["empirical_frequencies"] = False
    options = common.options_for(
        "pear",
        parameters,
        parsed.memory,
        phred=phred,
        max_quality=min(common.whole_number("--cap", parsed.cap, 40) or MAX_QUALITY, MAX_QUALITY),
        n_at_conflicts=bool(parsed.nbase),
        join_unmerged=0 if parsed.stitch else None,
        workers=common.whole_number("--threads", parsed.threads, None, 1),
    )

    from streammerge.run.foreground import execute
    from streammerge.run.job import DropIn, Job, Output, OutputStyle

    names = {product: f"{parsed.output}.{middle}.fastq" for product, (_, middle) in _FILES.items()}
    if parsed.stitch:
        names = {Product.MERGED: "./-" if parsed.output == "-" else parsed.output}  # the summary takes stdout
    outputs = [Output((name,), (product,)) for product, name in names.items()]
    inputs = (parsed.forward_fastq, parsed.reverse_fastq)
    style = OutputStyle(phred, mates_as_loaded=True, r2_reverse_complemented=not parsed.keep_original)
    job = Job([inputs], outputs, options, seeks_overlap=not parsed.stitch, names=NAMES, style=style, drop_in=DropIn())
    statistics, _ = execute(job, False)
    common.print_out(_summary(inputs, names, statistics))
    return 0


def _summary(inputs: tuple[str, str], names: dict[Product, str], statistics: Statistics) -> str:
    def share(count: int) -> str:
        return f"{count:,} / {statistics.pairs:,} ({common.percent(count, statistics.pairs):.3f}%)"

    rows = {
        "Forward reads file": printable(inputs[0]),
        "Reverse reads file": printable(inputs[1]),
        "Assembled reads ": share(statistics.merged),
        "Discarded reads ": share(statistics.discarded),
        "Not assembled reads ": share(statistics.unmerged),
        **{_FILES[product][0]: printable(name) for product, name in names.items()},
    }
    lines = (f"{label.ljust(_LABEL_WIDTH, '.')}: {value}\n" for label, value in rows.items())
    return f"streammerge {__version__}, standing in for PEAR v0.9.11\n\n" + "".join(lines)
