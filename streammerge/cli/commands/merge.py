"""streammerge [INPUT [INPUT2]]"""

from streammerge.cli import arguments as shared
from streammerge.cli.arguments import Flag, Parser
from streammerge.cli.dialects import DIALECTS
from streammerge.options import Use

_DESCRIPTION = """\
Examples:
  streammerge R1.fq.gz R2.fq.gz -o merged.fq.gz -u u1.fq.gz -U u2.fq.gz --html report.html
  cat interleaved.fq | streammerge - > merged.fq

Merges paired-end reads. One input is interleaved; - or none is standard input."""
_COMMANDS = f"Other commands: trim, correct, learn, batch, compile, {', '.join(DIALECTS)}"
_OUTPUT = Flag(
    "-o --output", "FILE", "merged reads (stdout); .gz, .bz2, .xz, .zst and .fa set the format", everyday=True
)


def main(arguments: list[str]) -> int:
    parser = Parser("", "[options] [INPUT [INPUT2]]", _DESCRIPTION, arguments, _COMMANDS)
    parser.add_options(Use.MERGE, output=[_OUTPUT])
    parsed = parser.parse_intermixed_args(arguments)
    inputs, options = shared.inputs_of(parsed), shared.options_of(parsed)

    from streammerge.run.foreground import execute_and_summarize
    from streammerge.run.job import standard_job

    return execute_and_summarize(standard_job([inputs], parsed.output or "-", options), parsed.quiet)
