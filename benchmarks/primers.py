"""Cutting primers in the merge: against cutadapt before it, and on simulated reads whose inserts are known."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import measure, peers
from benchmarks.arguments import Parser
from benchmarks.measure import pipeline, streammerge
from benchmarks.readsets import records
from benchmarks.simulate import NEXTERA, Library, miscall, reverse_complement, write_reads
from streammerge.chemistry.primers import ALLOWED_BASES

PRIMERS = ("CCTACGGGNGGCWGCAG", "GACTACHVGGGTATCTAATCC")  # 16S V3-V4 (Klindworth et al. 2013)
FLAGS = ("--primer1", PRIMERS[0], "--primer2", PRIMERS[1])
_LONGEST_SPACER, _PRIMER_ERRORS = 12, 0.01


class Agreement(NamedTuple):
    """Merged reads."""

    ours: int
    theirs: int
    both: int
    same: int


def cutadapt(r1: Path, r2: Path, threads: int, *outputs: object) -> list[object]:
    primers = ["-g", f"^{PRIMERS[0]}", "-G", f"^{PRIMERS[1]}", "--discard-untrimmed"]
    return ["cutadapt", "--quiet", "-j", threads, *primers, *outputs, r1, r2]


def beside_cutadapt(r1: Path, r2: Path) -> Agreement:
    commands = streammerge(r1, r2, "-q", *FLAGS), pipeline(cutadapt(r1, r2, 1, "--interleaved"), streammerge("-", "-q"))
    ours, theirs = (dict(records(measure.output_of(command))) for command in commands)
    both = ours.keys() & theirs.keys()
    return Agreement(len(ours), len(theirs), len(both), sum(ours[name] == theirs[name] for name in both))


def _random_bases(length: int, rng: np.random.Generator) -> bytes:
    return rng.choice(np.frombuffer(b"ACGT", np.uint8), length).tobytes()


def _oligo(primer: str, rng: np.random.Generator) -> bytes:
    """One molecule of a degenerate primer, behind its spacer."""
    bases = np.array([ord(rng.choice(list(ALLOWED_BASES[code]))) for code in primer], np.uint8)
    spacer = _random_bases(int(rng.integers(_LONGEST_SPACER + 1)), rng)
    return spacer + miscall(bases, np.array(_PRIMER_ERRORS), rng).tobytes()


def exact_share(pairs: int, folder: Path) -> float:
    """Inserts of 20 to 420 bases, half of them read from the other end. Only the primers have errors to speak of."""
    rng = np.random.default_rng(1)
    inserts = [_random_bases(int(rng.integers(20, 421)), rng) for _ in range(pairs)]
    amplicons = [_oligo(PRIMERS[0], rng) + insert + reverse_complement(_oligo(PRIMERS[1], rng)) for insert in inserts]
    fragments = [reverse_complement(each) if number % 2 else each for number, each in enumerate(amplicons)]
    library = Library(read_length=300, adapters=NEXTERA, miscalls=False)
    with open(folder / "R1.fq", "wb") as first, open(folder / "R2.fq", "wb") as second:
        write_reads(fragments, library, rng, first.write, second.write)
    merged = records(measure.output_of(streammerge(folder / "R1.fq", folder / "R2.fq", "-q", *FLAGS)))
    return sum(bases == inserts[int(name[3:].partition(b"_")[0])] for name, bases in merged) / pairs


def main(arguments: list[str]) -> None:
    parser = Parser(__name__, __doc__)
    parser.add_reads("--amplicons", "16S V3-V4")
    parser.add_pairs(40_000)
    options = parser.parse_args(arguments)
    measure.warm_kernels()
    with measure.scratch_folder() as folder:
        rows = [("simulated pairs that come out exact", f"{exact_share(options.pairs, folder):.2%}")]
    if options.amplicons and peers.find_program("cutadapt"):
        found = beside_cutadapt(*options.amplicons)
        rows += [
            ("real pairs kept, in one pass", f"{found.ours:,}"),
            ("real pairs kept, with cutadapt first", f"{found.theirs:,}"),
            ("kept by both", f"{found.both:,}"),
            ("of those, with the same sequence", f"{found.same / found.both:.2%}"),
        ]
    measure.print_table(("measure", "result"), rows)
