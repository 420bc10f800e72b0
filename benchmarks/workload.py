"""Large inputs for timing: one set of reads, repeated. Each form is written when it is first asked for."""

from collections.abc import Sequence
from pathlib import Path

from benchmarks.measure import note
from benchmarks.readsets import gzipped, interleave, load_genomes, repeat_reads, simulate_set
from benchmarks.simulate import NEXTERA, Library
from streammerge.files.codecs import GZIP

_V3_V4 = b"CCTACGGGAGGCTGCAG", b"GACTACCAGGGTATCTAATCC"
SHOTGUN = Library()
AMPLICONS = Library(read_length=300, mean=455, deviation=12, adapters=NEXTERA, end_quality=20, primers=_V3_V4)
KINDS = {"shotgun": SHOTGUN, "amplicons": AMPLICONS, "short-fragments": Library(read_length=100, mean=55, deviation=20)}
_SIMULATED_PAIRS = 40_000


class Workload:
    def __init__(self, given: Sequence[Path] | None, library: Library, folder: Path) -> None:
        """Repeats the given R1 and R2, or else reads simulated from the library."""
        folder.mkdir()
        self._folder = folder
        if given:
            self.name, self._r1, self._r2 = given[0].resolve().parent.name, given[0], given[1]
        else:
            [genome] = load_genomes([]).values()
            self.name, self._r1, self._r2, *_ = simulate_set("simulated", genome, _SIMULATED_PAIRS, library, folder)

    def plain(self, pairs: int) -> tuple[Path, Path]:
        r1, r2 = self._folder / f"{pairs}_R1.fq", self._folder / f"{pairs}_R2.fq"
        if not r2.exists():
            note(f"Writing {pairs:,} pairs of {self.name}")
            repeat_reads(self._r1, pairs, r1)
            repeat_reads(self._r2, pairs, r2)
        return r1, r2

    def gzip(self, pairs: int) -> tuple[Path, Path]:
        r1, r2 = (path.with_suffix(".fq.gz") for path in self.plain(pairs))
        if not r2.exists():
            for path in self.plain(pairs):
                gzipped(path)
        return r1, r2

    def bgzf(self, pairs: int) -> tuple[Path, Path]:
        """As streammerge writes it."""
        r1, r2 = (path.with_suffix(".fq.bgz") for path in self.plain(pairs))
        if not r2.exists():
            for source, target in zip(self.plain(pairs), (r1, r2), strict=True):
                with open(source, "rb") as plain, open(target, "wb") as packed:
                    while text := plain.read(GZIP.piece):
                        packed.write(GZIP.compress(text, 1))
                    packed.write(GZIP.ending())
        return r1, r2

    def interleaved(self, pairs: int) -> Path:
        once = self._folder / "once.fq"
        once.write_bytes(b"".join(interleave(self._r1, self._r2)))
        return repeat_reads(once, 2 * pairs, self._folder / f"{pairs}.fq")
