"""The whole program beside that of another commit, in many rounds, since the difference may be less than the noise."""

import statistics
from collections.abc import Sequence
from pathlib import Path

from benchmarks import measure, peers, primers
from benchmarks.arguments import Parser
from benchmarks.workload import AMPLICONS, SHOTGUN, Workload


def _row(work: str, command: Sequence[object], other: Path, rounds: int) -> Sequence[str]:
    sides = [measure.from_checkout(checkout, command) for checkout in (measure.ROOT, other)]
    measure.fill_page_cache(command)
    runs = [[measure.run(side).wall for side in sides] for _ in range(rounds + 1)][1:]
    ours, theirs = map(statistics.median, zip(*runs, strict=True))
    lower, middle, upper = statistics.quantiles([mine / its for mine, its in runs], n=4)
    return work, f"{ours:.3f}", f"{theirs:.3f}", f"{middle:.2f}", f"{lower:.2f} to {upper:.2f}"


def main(arguments: list[str]) -> None:
    parser = Parser(__name__, __doc__)
    parser.add_against(default="HEAD")
    parser.add_reads()
    parser.add_reads("--amplicons", "2x300 amplicon")
    parser.add_threads()
    parser.add_scale()
    parser.add_argument("--rounds", type=int, default=15, metavar="N", help="(15)")
    options = parser.parse_args(arguments)
    measure.warm_kernels()
    with measure.scratch_folder() as folder:
        other, threads = measure.checkout_of(options.against, folder), options.threads
        shotgun = Workload(options.reads, SHOTGUN, folder / "shotgun")
        amplicons = Workload(options.amplicons, AMPLICONS, folder / "amplicons")
        many, fewer = round(4_000_000 * options.scale), round(1_000_000 * options.scale)
        with_primers = *primers.FLAGS, "--json", folder / "run.json"
        commands: dict[str, Sequence[object]] = {
            f"{many:,} plain pairs": peers.ours(*shotgun.plain(many), threads),
            f"{fewer:,} amplicon pairs, with primers and `--json`": [
                *peers.ours(*amplicons.plain(fewer), threads),
                *with_primers,
            ],
            "one pair": peers.ours(*shotgun.plain(1), threads),
        }
        measure.run(["sync"])
        rows = [_row(work, command, other, options.rounds) for work, command in commands.items()]
    print(f"Reads: {shotgun.name}. Amplicons: {amplicons.name}. Threads: {threads}.\n")
    measure.print_table(("work", "seconds", f"those of {options.against}", "ratio", "its middle half"), rows)
