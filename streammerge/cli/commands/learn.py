"""streammerge learn"""

from typing import TYPE_CHECKING

from streammerge import console
from streammerge.cli import arguments as shared
from streammerge.cli.arguments import Flag, Parser
from streammerge.options import Use, flag_names

if TYPE_CHECKING:
    from streammerge.chemistry.profile import Profile

_DESCRIPTION = """\
Example:
  streammerge learn R1.fq.gz R2.fq.gz -o run.profile.json
  streammerge R1.fq.gz R2.fq.gz --profile run.profile.json -o merged.fq.gz

Learns a run's fragment lengths, adapters and true error rates from its leading pairs."""
_OUTPUTS = (
    Flag("-o --output", "FILE", "the profile (stdout)", everyday=True),
    Flag("--ngmerge-table", "FILE", "its quality tables too, in NGmerge's format", everyday=True),
)
NAMES = flag_names(Use.LEARN)


def main(arguments: list[str]) -> int:
    parser = Parser("learn", "[options] [INPUT [INPUT2]]", _DESCRIPTION, arguments)
    parser.add_options(Use.LEARN, output=_OUTPUTS, merging=[shared.flag_for("learn_pairs")._replace(everyday=True)])
    parsed = parser.parse_intermixed_args(arguments)
    inputs, options = shared.inputs_of(parsed), shared.options_of(parsed, profile="auto")

    from streammerge.chemistry.quality_tables import format_tables
    from streammerge.files.sinks import packed_for, write_whole
    from streammerge.run.foreground import execute
    from streammerge.run.job import standard_job

    output = parsed.output or "-"
    written = [output, parsed.ngmerge_table] if parsed.ngmerge_table else [output]
    job = standard_job([inputs], None, options, learns_only=True, other_outputs=written, names=NAMES)
    _, run = execute(job, parsed.quiet)
    assert run.profile
    tables = format_tables(run.profile.match_qualities, run.profile.mismatch_qualities)
    for file, content in zip(written, (run.profile.to_json(), tables), strict=False):
        write_whole(file, packed_for(file, content))
    if not parsed.quiet:
        console.write(_describe(run.profile))
    return 0


def _describe(profile: "Profile") -> str:
    lines = [f"Learnt from {profile.pairs:,} pairs."]
    if profile.lengths:
        commonest = max(profile.lengths, key=profile.lengths.__getitem__)
        lines.append(f"{1 - profile.no_overlap:.1%} overlap; the commonest fragment length is {commonest}.")
        adapters = ", ".join(f"R{mate} {bases[:34] or 'not seen'}" for mate, bases in enumerate(profile.adapters, 1))
        lines.append(
            f"Adapters ({profile.kit or 'no known kit'}): {adapters}" if any(profile.adapters) else "No adapters seen."
        )
    return "".join(f"{line}\n" for line in lines)
