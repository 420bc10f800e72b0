"""The flash and bbmerge drop-ins against FLASH and BBMerge themselves, pair by pair."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks import measure
from benchmarks.arguments import Parser
from benchmarks.peers import find_program
from benchmarks.readsets import load_genomes, pair_name, read_text, simulate_set
from benchmarks.simulate import Library
from streammerge.methods import BBMERGE_PRESETS

FLASH_SETTINGS = ((), ("-O", "-M", "250"))

Files = dict[str, bytes]


def files_in(folder: Path) -> Files:
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def flash_outputs(inputs: Sequence[Path], flags: Sequence[str]) -> Iterator[Files]:
    """FLASH's files, and then the drop-in's."""
    for program in (["flash"], measure.streammerge("flash")):
        with measure.scratch_folder() as folder:
            measure.run([*program, *map(str, inputs), "-t", "1", "-d", str(folder), *flags])
            yield files_in(folder)


def bbmerge_outputs(inputs: Sequence[Path], flags: Sequence[str]) -> Iterator[Files]:
    """BBMerge's files, and then the drop-in's."""
    for program in ([find_program("bbmerge.sh") or "bbmerge.sh"], measure.streammerge("bbmerge")):
        with measure.scratch_folder() as folder:
            names = {"out": "merged.fq", "outu": "unmerged.fq", "ihist": "ihist.txt", "outinsert": "inserts.txt"}
            given = [f"in{mate}={path}" for mate, path in enumerate(inputs, 1)]
            outputs = [f"{key}={folder / name}" for key, name in names.items()]
            measure.run([*program, *given, *outputs, "ordered=t", "t=1", "-Xmx300m", *flags])
            yield files_in(folder)


def differing_pairs(theirs: Files, ours: Files) -> int:
    """The pairs of which any record differs in any byte, or went to another file."""

    def records(files: Files) -> Counter[tuple[str | bytes, ...]]:
        lines = {name: text.splitlines() for name, text in files.items() if name.endswith((".fq", ".fastq"))}
        return Counter((name, *text[at : at + 4]) for name, text in lines.items() for at in range(0, len(text), 4))

    first, second = records(theirs), records(ours)
    return len({pair_name(record[1]) for record in (first - second) + (second - first)})  # type: ignore[arg-type]


def verdict(theirs: Files, ours: Files) -> str:
    if pairs := differing_pairs(theirs, ours):
        return f"{pairs} pairs"
    return " ".join(sorted(name for name in theirs | ours if theirs.get(name) != ours.get(name))) or "same"


def main(arguments: list[str]) -> None:
    parser = Parser(__name__, __doc__)
    parser.add_sets()
    parser.add_pairs(20_000)
    parser.add_argument("--presets", nargs="+", choices=BBMERGE_PRESETS, default=list(BBMERGE_PRESETS), metavar="NAME")
    parsed = parser.parse_args(arguments)
    settings = FLASH_SETTINGS if find_program("flash") else ()
    presets = parsed.presets if find_program("bbmerge.sh") else ()
    with measure.scratch_folder() as folder:
        sets = {path.name: (path / "R1.fq.gz", path / "R2.fq.gz") for path in parsed.sets}
        for name, genome in ({} if sets else load_genomes([])).items():
            sets[name] = simulate_set(name, genome, parsed.pairs, Library(end_quality=20), folder)[1:3]
        rows = [
            [
                name,
                f"{len(read_text(inputs[0]).splitlines()) // 4:,}",
                *(verdict(*flash_outputs(inputs, flags)) for flags in settings),
                *(verdict(*bbmerge_outputs(inputs, [] if preset == "default" else [preset])) for preset in presets),
            ]
            for name, inputs in sets.items()
        ]
    measure.print_table(["set", "pairs", *(" ".join(["flash", *flags]) for flags in settings), *presets], rows)
    measure.note("'same' is every file, byte for byte. Otherwise: the pairs whose reads differ, or the files that do.")
