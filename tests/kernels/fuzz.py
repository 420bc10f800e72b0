"""Feeds mutated reads to the kernels, in guarded memory: python -m tests.kernels.fuzz FIRST_SEED ROUNDS CASES

Each round takes one command line through so many cases. A crash, a hang or a failed check ends the process.
"""

import faulthandler
import random
import shlex
import signal
import sys
from unittest import mock

from benchmarks.simulate import TRUSEQ, reverse_complement
from streammerge.cli import main as cli
from streammerge.layout.codes import MAX_READ_LENGTH
from streammerge.methods import METHODS
from tests.kernels.guarded import Bench
from tests.support import random_bases

HANG, HANG_ON_THE_LONGEST = 20, 600  # seconds of CPU; some methods take quadratic time
GENOME = random_bases(700)
LENGTHS = (0, 1, 2, 4, 5, 11, 12, 31, 32, 33, 63, 64, 65, 100, 127, 128, 129, 150, 150, 192, 251, 301)
SPLINTERS = (
    b"\n",
    b"\r\n",
    b"\r",
    b"@",
    b"+",
    b">",
    b" ",
    b"\t",
    b"\0",
    b"\xff",
    b"\xef\xbb\xbf",
    b"\n+\n",
    b"N",
    b"~",
)

LOGS = "--details d --alignments a"
EVERYTHING = f"R1 R2 --no-name-check -o m -u u --discarded x {LOGS}"
PRIMERS = f"--primer1 {GENOME[:12].decode()}N --primer2 {'AT' * 24} --keep-untrimmed"
LONG_PRIMER = f"--primer2 {GENOME[:100].decode()} --keep-untrimmed --trim-unmerged"
TRIMMING = f"{PRIMERS} --trim-unmerged --trim-ends 10"
COMMANDS = [
    *(f"{EVERYTHING} --method {method}" for method in METHODS),
    *(f"{EVERYTHING} --method {method} --trim-quality 20 --join-unmerged 1000" for method in METHODS),
    *(f"trim R1 R2 --method {method} -o 1 --min-length 5 --discarded x {LOGS}" for method in METHODS),
    *(f"correct R1 R2 --no-name-check --method {method} -o 1 -O 2 --trim-quality 30 {LOGS}" for method in METHODS),
    f"{EVERYTHING} {LONG_PRIMER}",
    "R1 -o m.fa -u u.fa --join-unmerged 0 --max-n 1 --max-expected-errors 2 --confidence 0 --n-at-conflicts",
    f"{EVERYTHING} --phred 64 --consensus fastq-join --adapter1 ACGTACGT --min-overlap 1",
    f"{EVERYTHING} -m 1G --extend 1000 --kmer-size 11 --kmer-correct --kmer-filter 1 --trim-quality 20",
    f"{EVERYTHING} --extend 60 --extend-mode first --kmer-size 62 --method flash",
    f"{EVERYTHING} -m 1G --extend 1000 --kmer-size 127 --kmer-correct --kmer-filter 1 --kmer-probability 0",
    f"{EVERYTHING} {TRIMMING} --clip 3,70 --join-unmerged 5 --max-n 9",
    f"{EVERYTHING} {TRIMMING} --keep-overhangs --extend 100 --kmer-size 11 --trim-quality 20",
    f"trim R1 R2 -o 1 --discarded x {LOGS} {TRIMMING} --keep-overhangs --method pear",
    f"trim R1 R2 -o 1 {LOGS} --clip 1000,1 --phred 64",
    "bbmerge in=R1 in2=R2 out=m outu=u ecco extend2=200 k=31 ecct",
    "pear -f R1 -r R2 -o p -v 0 -n 0 -p 1 -q 20 -t 0 -s 1 -g 2",
    "pear -f R1 -r R2 -o p -i -k -s 3",
    "flash R1 R2 -O -m 1 -x 1 --cap-mismatch-quals --interleaved-output",
    "flash R1 -Ti -To -O",
    "flash R1 -Ti",
    "ngmerge -1 R1 -2 R2 -o m -f u -l l -c c -j j -y -d -e 1 -m 1 -p 0.9 -t :",
    "ngmerge -1 R1 -2 R2 -o m -a -i -l l -c c -y -s -t :",
    *(
        f"bbmerge in=R1 in2=R2 out=m outu=u outinsert=i {preset} qtrim2=r trimq=10,30 mininsert=1 adapter=default"
        for preset in ("xstrict", "xloose")
    ),
    "bbmerge in=R1 in2=R2 out=m outu=u tno qtrim=rl minoverlap=1 minoverlap0=1 mininsert=0 mininsert0=0",
    "bbmerge in=R1 in2=R2 out=m ecco qtrim=rl",
    "bbmerge in=R1 in2=R2 out=m outu=u outinsert=i tno ftl=3 ftr=140 ftr2=1 ftm=5 minlength=4 maq=3,70 mee=50 cq=f",
    "bbmerge in=R1 in2=R2 out=m ecco tno ftl=64 qtrim2=rl forcemerge extend2=50 k=11",
    "bbmerge in=R1 in2=R2 out=m outu=u tbo merge=f qtrim=l",
]


class Intercepted(Exception):
    pass


def job_of(command):
    def intercept(job, *_, **__):
        raise Intercepted(job)

    try:
        with mock.patch("streammerge.run.foreground._execute", intercept):
            cli.main(shlex.split(command))
    except Intercepted as stop:
        return stop.args[0]
    raise AssertionError(f"not a command: {command}")


def some_pair(rng, longest, lowest_symbol):
    lengths = [rng.choice(LENGTHS) if not longest else longest - rng.choice([0, 0, 1, 63, longest - 5]) for _ in "12"]
    size = rng.randint(0, sum(lengths) + 5)
    unit = rng.choices(rng.choice([b"ACGT"] * 5 + [b"AT", b"G", b"ACGTN", b"acgtuRYKM.-"]), k=size or 1)
    unit = bytes(unit[: rng.choice([1, 2, 7, 40] + [len(unit)] * 8)])
    fragment = (unit * (size // len(unit) + 1))[:size]
    if rng.random() < 0.4:  # covered often enough to be walked along, and to bridge a gap
        fragment = GENOME[rng.randrange(200) :][: size + 100]
    name = rng.choice([b"", b"r", b"=r/1#A x", b"n" * rng.randint(60, 130), b"SRR1.1 a:b"])
    for template, adapter, length in zip((fragment, reverse_complement(fragment)), TRUSEQ, lengths, strict=True):
        bases = bytearray((template + adapter + b"G" * length)[:length])
        for _ in range(rng.choice([0, 0, 1, 5, 30]) if length else 0):
            bases[rng.randrange(length)] = rng.choice(b"ACGTN")
        levels = rng.choice([[37], [0], [126 - lowest_symbol], [2, 11, 37, 37], range(127 - lowest_symbol)])
        qualities = bytes(lowest_symbol + level for level in rng.choices(levels, k=length))
        poor = rng.choice([0, 0, rng.randint(0, length)])
        yield name, bytes(bases), qualities[: length - poor] + bytes([lowest_symbol + 2]) * poor


def mutated(text, rng):
    text = bytearray(text)
    for _ in range(rng.choice([0, 0, 0, 1, 1, 2, 8])):
        at = rng.randint(0, len(text))
        at = max(text.find(b"\n", at) + rng.randint(-1, 2), 0) if rng.random() < 0.5 else at
        other = rng.randint(0, len(text))
        insertion = rng.choice([b"", rng.choice(SPLINTERS), rng.randbytes(1), text[other : other + 300]])
        text[at : at + rng.choice([0, 0, 1, 1, 100, len(text)])] = insertion * rng.choice([1, 1, 1, 2, 3000])
    return bytes(text)


def some_inputs(rng, job, longest):
    count = 2 if longest else rng.choice([3, 40])
    pairs = [tuple(some_pair(rng, longest, job.options.phred or 33)) for _ in range(count)]
    if job.tabbed:
        lines = (b"\t".join(first + (second[1:] if rng.random() < 0.9 else ())) + b"\n" for first, second in pairs)
        return [mutated(b"".join(lines), rng)]
    template = rng.choice([b"@%s\n%s\n+\n%s\n"] * 4 + [b"@%s\r\n%s\r\n\n+\r\n%s\r\n", b">%s\n%s%.0s\n"])
    sides = zip(*pairs, strict=True) if rng.random() < 0.5 else [[read for pair in pairs for read in pair]]
    return [mutated(b"".join(template % read for read in reads), rng) for reads in sides]


def fuzz(seed, cases):
    """Gives the number of pairs that got as far as the output."""
    rng, command = random.Random(seed), COMMANDS[seed % len(COMMANDS)]
    job = job_of(command)
    bench, pairs = Bench(job, leftwards=rng.random() < 0.5), 0
    for case in range(cases):
        print(f"seed {seed}, case {case}: {command}", file=sys.stderr)
        longest = MAX_READ_LENGTH if case == 500 else rng.choice([1030, 2100, 5000]) if case % 20 == 19 else 0
        signal.setitimer(signal.ITIMER_VIRTUAL, HANG_ON_THE_LONGEST if longest == MAX_READ_LENGTH else HANG)
        inputs = some_inputs(rng, job, longest)
        pairs += bench.run(inputs, (longest + 256) // 256 * 1536 if longest else rng.choice([2048, 4096, 16384]))
    return pairs


if __name__ == "__main__":
    faulthandler.enable()
    faulthandler.register(signal.SIGVTALRM, chain=True)
    first, rounds, cases = map(int, sys.argv[1:])
    print(min(counts := [fuzz(seed, cases) for seed in range(first, first + rounds)]), sum(counts))
