"""What the commands that keep pairs unjoined have in common."""

from streammerge.cli import arguments as shared
from streammerge.cli.arguments import Flag, Parser
from streammerge.errors import UsageError
from streammerge.layout.codes import Task
from streammerge.options import Use, flag_names

_OUTPUTS = (
    Flag("-o --output", "FILE", "every pair (stdout), interleaved unless -O is given", everyday=True),
    Flag("-O --output2", "FILE", "the second mates", everyday=True),
)


def run_paired(task: Task, purpose: str, arguments: list[str]) -> int:
    command = task.name.lower()
    description = f"Example:\n  streammerge {command} R1.fq.gz R2.fq.gz -o out1.fq.gz -O out2.fq.gz\n\n{purpose}"
    parser = Parser(command, "[options] [INPUT [INPUT2]]", description, arguments)
    parser.add_options(Use[task.name], output=_OUTPUTS)
    parsed = parser.parse_intermixed_args(arguments)
    if parsed.output2 and not parsed.output:
        raise UsageError("-O takes only the second mates: add -o for the first")
    inputs, options = shared.inputs_of(parsed), shared.options_of(parsed)

    from streammerge.run.foreground import execute_and_summarize
    from streammerge.run.job import standard_job

    job = standard_job([inputs], parsed.output or "-", options, task, parsed.output2, names=flag_names(Use[task.name]))
    return execute_and_summarize(job, parsed.quiet)
