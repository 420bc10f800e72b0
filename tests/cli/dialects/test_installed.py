"""The flash and bbmerge drop-ins against the programs themselves, where those are installed."""

import subprocess

import pytest

from benchmarks.agreement import bbmerge_outputs, differing_pairs, flash_outputs
from benchmarks.peers import find_program
from streammerge.methods import BBMERGE_PRESETS
from tests.support import fastq, run

needs_flash = pytest.mark.skipif(not find_program("flash"), reason="FLASH is not installed")
needs_bbmerge = pytest.mark.skipif(not find_program("bbmerge.sh"), reason="BBMerge is not installed")


@pytest.fixture(scope="module")
def inputs(sample, awkward, tmp_path_factory):
    paths = [tmp_path_factory.mktemp("mixed") / f"R{mate}.fq" for mate in (1, 2)]
    for path, simulated, odd in zip(paths, sample[:2], awkward[:2], strict=True):
        path.write_bytes(b"".join(simulated.read_bytes().splitlines(keepends=True)[:6000]) + odd.read_bytes())
    return paths


def differing_files(theirs, ours):
    return [name for name in theirs.keys() | ours.keys() if theirs.get(name) != ours.get(name)]


@needs_flash
@pytest.mark.parametrize(
    "flags",
    [
        "",
        "-O -M 250",
        "-O -m 4 -x 0.4 --cap-mismatch-quals --interleaved-output -o other",
        "-r 150 -f 230 -s 23 --suffix txt",
        "--allow --min-o 20 --max-m=0.1 --cap --output-p other --compress-prog-args --best",
    ],
)
def test_flash_writes_the_same_files(inputs, flags):
    theirs, ours = flash_outputs(inputs, flags.split())
    assert len(theirs) >= 4 and all(theirs.values())
    assert differing_files(theirs, ours) == []


@needs_flash
def test_flash_writes_the_same_tab_delimited_lines(inputs):
    theirs, ours = (sorted(files["out.readsAndPairs.tab"].splitlines()) for files in flash_outputs(inputs, ["-To"]))
    assert theirs == ours


@needs_flash
def test_flash_logs_the_same_counts(inputs, folder):
    def counts(log):
        return [line for line in log.splitlines() if b" pairs:" in line or b"Percent" in line or b"overlap:" in line]

    theirs = subprocess.run(["flash", *inputs, "-O"], capture_output=True, check=True).stdout
    assert counts(run("flash", *inputs, "-O").stdout) == counts(theirs) != []


@needs_bbmerge
@pytest.mark.parametrize(
    "flags",
    [
        "",
        *(preset for preset in BBMERGE_PRESETS if preset != "default"),
        "flatmode=t ratiomode=f",
        "qtrim=t trimq=12",
        "tno maxq=50",
        "qtrim2=r trimq=11 mix usequality=f",
        "ecco adapter=default",
        "strict tbo adapter=AGATCGGAAGAGCACACGTCTGAACTCCAG mininsert=50 maxlength=200",
        "merge=f entropy=f minoverlap=20 efilter=2 pfilter=0 reads=2k",
        "ftl=7 ftr=120 ftr2=15 ftm=4 minlength=45 nzo=f",
        "-ftl=40 --forcetrimright2=9 tbo trimnonoverlapping strict loose Xmx300m eoom tmpdir=. bgzip=f prefilter=2",
        "maq=15,40 mee=1.5 mininsert=80 touppercase=t default=t",
        "minavgquality=17.5 qtrim=10 ml=70 tno ftl=3",
        "tno ecco ftm=7 qtrim=r trimq=0",
        "qtrim=r trimq=10,15 entropy=30 efilter=t mincalledquality=5 maxcalledquality=35",
        "ftl=2 ftr2=3 qtrim2=rl trimq=12 ml=60",
        "forcemerge ibq maxq=30",
    ],
)
def test_bbmerge_writes_the_same_reads(inputs, flags):
    theirs, ours = bbmerge_outputs(inputs, flags.split())
    assert theirs["merged.fq"] and differing_pairs(theirs, ours) == 0
    # BBMerge counts an insert's mismatches in other ways in flat mode and after correcting them.
    allowed = ["inserts.txt"] if flags.startswith(("xloose", "flatmode")) or "ecco" in flags else []
    assert differing_files(theirs, ours) in ([], allowed)


@needs_bbmerge
def test_bbmerge_writes_the_same_upper_case(awkward, tmp_path):
    paths = [tmp_path / "R1.fq", tmp_path / "R2.fq"]
    for path, reads in zip(paths, zip(*awkward.pairs, strict=True), strict=True):
        path.write_bytes(fastq((name, bases[:20] + bases[20:].lower(), rest) for name, bases, rest in reads))
    theirs, ours = bbmerge_outputs(paths, ["touppercase=t"])
    assert theirs["merged.fq"] and differing_files(theirs, ours) == []


@needs_bbmerge
def test_bbmerge_prints_the_same_summary(inputs):
    flags = [f"in={inputs[0]}", f"in2={inputs[1]}", "maxlength=250", "minlength=60", "maq=15", "-Xmx300m"]
    theirs = subprocess.run([find_program("bbmerge.sh"), *flags], capture_output=True, check=True).stderr
    assert run("bbmerge", *flags).stderr.partition(b"Pairs:")[2] == theirs.partition(b"Pairs:")[2] != b""


def test_a_changed_or_moved_read_counts_as_a_difference():
    first, second = b"@a\nA\n+\nI\n", b"@b\nA\n+\nI\n"
    files = {"merged.fq": first + second, "unmerged.fq": b""}
    assert differing_pairs(files, files | {"merged.fq": first + second.replace(b"I", b"H")}) == 1
    assert differing_pairs(files, {"merged.fq": b"", "unmerged.fq": first + second}) == 2
