"""Error-free pairs laid evenly over a genome, so that every k-mer's count is known."""

import csv
import io
from typing import NamedTuple

from tests.support import Read, fastq, interleaved, pair_from, parse, run

READ = 100


class Verdict(NamedTuple):
    reason: str
    merged: Read | None


def cover(genome, step=5, name=b"cover", read=READ):
    """Both mates read the same bases, so a k-mer of 31 is seen 140/step times."""
    return [pair_from(genome[start : start + read], read, name) for start in range(0, len(genome) - read + 1, step)]


def probe(fragment, name=b"probe", read=READ):
    return pair_from(fragment, read, name)


def miscall(read, place, quality=b"F"):
    bases, qualities = bytearray(read.bases), bytearray(read.qualities)
    bases[place], qualities[place] = substitute(read.bases, place)[place], quality[0]
    return read._replace(bases=bytes(bases), qualities=bytes(qualities))


def substitute(bases, place):
    return bases[:place] + bases[place : place + 1].translate(bytes.maketrans(b"ACGT", b"CGTA")) + bases[place + 1 :]


def judge(folder, background, probes, *flags):
    """What becomes of each probe, by name. Those that are not merged must come out as they went in."""
    reads, details, unmerged = folder / "reads.fq", folder / "details.tsv", folder / "unmerged.fq"
    reads.write_bytes(interleaved([*background, *probes]))
    done = run(reads, "-q", "--kmer-size", 31, "--details", details, "-u", unmerged, *flags)
    merged = {read.name: read for read in parse(done.stdout)}
    reasons = {row["name"]: row["reason"] for row in csv.DictReader(io.StringIO(details.read_text()), delimiter="\t")}
    for pair in probes:
        assert pair[0].name in merged or fastq(pair) in unmerged.read_bytes()
    return {first.name.decode(): Verdict(reasons[first.name.decode()], merged.get(first.name)) for first, _ in probes}
