"""streammerge [INPUT [INPUT2]]"""

from streammerge.cli import arguments as shared
from streammerge.cli.arguments import Flag, Parser

_DESCRIPTION = """\
Examples:
  streammerge R1.fq.gz R2.fq.gz -o merged.fq.gz -u u1.fq.gz -U u2.fq.gz --html report.html
  cat interleaved.fq | streammerge - > merged.fq

Merges paired-end reads. One input is interleaved; - or none is standard input."""
_COMMANDS = "Other commands: trim, correct, learn, batch, compile, pear, flash, bbmerge, ngmerge"
_OUTPUT = Flag(
    "-o --output", "FILE", "merged reads (stdout); .gz, .bz2, .xz, .zst and .fa set the format", everyday=True
)


def main(arguments: list[str]) -> int:
    parser = Parser("", "[options] [INPUT [INPUT2]]", _DESCRIPTION, arguments, _COMMANDS)
    parser.add_inputs()
    parser.add_flags("output", _OUTPUT, *shared.OUTPUT)
    parser.add_flags("merging", *shared.MERGING, *shared.JOINING)
    parser.add_flags("trimming", *shared.TRIMMING)
    parser.add_flags("k-mers", *shared.KMERS)
    parser.add_flags("filters", *shared.FILTERS)
    parser.add_flags("input", *shared.INPUT, shared.ORPHANS, *shared.FOLLOWING)
    parser.add_flags("resources", *shared.RESOURCES)
    parser.add_flags("reports", *shared.REPORTS, shared.QUIET)
    parsed = parser.parse_intermixed_args(arguments)
    inputs, options = shared.inputs_of(parsed), shared.options_of(parsed)

    from streammerge.run.foreground import execute_and_summarize
    from streammerge.run.job import standard_job

    return execute_and_summarize(standard_job([inputs], parsed.output or "-", options), parsed.quiet)
