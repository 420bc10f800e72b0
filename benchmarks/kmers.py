"""--extend beside BBMerge's REM mode: accuracy, speed, memory, and ten times the pairs.

BBMerge takes minutes on a bacterial genome; leave it out with --alone.
"""

from collections.abc import Sequence
from pathlib import Path

from benchmarks import measure, peers, shotgun
from benchmarks.arguments import Parser
from benchmarks.readsets import load_genomes
from benchmarks.shotgun import Accuracy, Genome, Shotgun

_CASES = ("each", "mix", "tenfold")
_MIX_DEPTHS = (40, 12, 4)
_EXTENDING = "--extend 50"


def main(arguments: list[str]) -> None:
    parser = Parser(__name__, __doc__)
    parser.add_references()
    parser.add_threads()
    parser.add_argument("--memory", default="512M", metavar="SIZE", help="streammerge's budget (512M)")
    parser.add_argument("--alone", action="store_true", help="without BBMerge")
    meaning = "each genome at 40x; a mix of them at 40x, 12x and 4x; the first at 40x and 400x (each)"
    parser.add_argument("--cases", nargs="+", choices=_CASES, default=["each"], help=meaning)
    options = parser.parse_args(arguments)
    genomes = load_genomes(options.references)
    if "mix" in options.cases and len(genomes) != len(_MIX_DEPTHS):
        parser.error("the mix takes three --references")
    measure.warm_kernels()
    libraries = {name: [Genome(sequences)] for name, sequences in genomes.items() if "each" in options.cases}
    if "mix" in options.cases:
        libraries["mix"] = list(map(Genome, genomes.values(), _MIX_DEPTHS))
    with measure.scratch_folder() as folder:
        if libraries:
            with_peer = not options.alone and bool(peers.find_program("bbmerge.sh"))
            _compare(libraries, options.threads, options.memory, with_peer, folder)
        if "tenfold" in options.cases:
            _deepen(next(iter(genomes.values())), options.threads, options.memory, folder)


def _ours(reads: Shotgun, threads: int, memory: str, flags: str = _EXTENDING) -> list[str]:
    return [*peers.ours(reads.r1, reads.r2, threads), *flags.split(), "--memory", memory]


def _merge(command: list[str], reads: Shotgun, folder: Path) -> tuple[Accuracy, measure.Timing]:
    with open(folder / "merged.fq", "wb") as merged:
        timing = measure.run(command, merged)
    return shotgun.grade(reads, folder / "merged.fq"), timing


def _cells(accuracy: Accuracy, timing: measure.Timing) -> list[str]:
    per_million = 1e6 / max(accuracy.bridged_bases, 1)
    return [
        f"{accuracy.pairs:,}",
        f"{accuracy.correct / accuracy.pairs:.2%}",
        f"{accuracy.wrong / accuracy.pairs:.4%} ({accuracy.wrong})",
        f"{accuracy.bridged_errors * per_million:.1f} ({accuracy.claimed_errors * per_million:.0f})",
        f"{timing.wall:.1f}",
        f"{timing.cpu:.1f}",
    ]


_HEADINGS = ("pairs", "correct", "wrong", "errors per Mb of gap (claimed)", "seconds", "CPU seconds")


def _compare(libraries: dict[str, list[Genome]], threads: int, memory: str, with_peer: bool, folder: Path) -> None:
    rows = []
    for name, genomes in libraries.items():
        measure.note(f"Merging {name}")
        reads = shotgun.sequence(genomes, folder / "reads")
        for flags in (_EXTENDING, f"{_EXTENDING} --kmer-correct"):
            ours = _ours(reads, threads, memory, flags)
            peak = measure.megabytes(measure.peak_memory(ours))
            rows.append([name, f"`{flags}`", *_cells(*_merge(ours, reads, folder)), peak])
        if with_peer:
            rows.append([name, "BBMerge", *_cells(*_merge(shotgun.bbmerge_rem(reads, threads), reads, folder)), ""])
    measure.print_table(["genome", "merger", *_HEADINGS, "peak memory"], rows)


def _deepen(sequences: Sequence[bytes], threads: int, memory: str, folder: Path) -> None:
    rows = []
    for depth in (shotgun.DEPTH, 10 * shotgun.DEPTH):
        measure.note(f"Merging at {depth}x")
        reads = shotgun.sequence([Genome(sequences, depth)], folder / "reads")
        ours = _ours(reads, threads, memory)
        rows.append([f"{depth}x", *_cells(*_merge(ours, reads, folder)), measure.megabytes(measure.peak_memory(ours))])
    measure.print_table(["depth", *_HEADINGS, "peak memory"], rows)
