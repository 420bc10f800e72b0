"""The programs' own names, called from PATH as pipelines call them."""

import gzip
import os
import subprocess
import sys
from importlib.util import find_spec

import pytest

from tests.support import error_of, fastq, pair_from, parse, random_bases, run

FRAGMENT = random_bases(150)
NAMES = ["NGmerge", "bbmerge.sh", "flash", "pear"]


@pytest.fixture
def linked(folder):
    """The PATH of a pipeline that knows nothing of our environment."""
    for number, mate in enumerate(pair_from(FRAGMENT), 1):
        (folder / f"R{number} x.fq").write_bytes(fastq([mate]))
    run("link", "it's new/bin")
    return os.pathsep.join([str(folder / "it's new" / "bin"), os.defpath])


@pytest.mark.parametrize(
    ("command", "output"),
    [
        ("pear -f R1* -r R2* -o out", "out.assembled.fastq"),
        ("flash R1* R2*", "out.extendedFrags.fastq"),
        ("bbmerge.sh 'in=R# x.fq' out=out.fq", "out.fq"),
        ("NGmerge -1 R1* -2 R2* -o out.fq", "out.fq"),
    ],
)
def test_each_name_merges_from_the_path(folder, linked, command, output):
    (folder / "argparse.py").write_text("raise SystemExit('the working folder was imported')")
    caches = {name: value for name, value in os.environ.items() if name == "HOME" or "CACHE" in name}
    script = f"{command} && {command.split()[0]} --version"
    done = subprocess.run(["sh", "-c", script], env=caches | {"PATH": linked}, capture_output=True, check=True)
    assert b"streammerge" in done.stdout.splitlines()[-1] + done.stdout.splitlines()[-2]
    assert [read.bases for read in parse((folder / output).read_bytes())] == [FRAGMENT]


def test_the_exit_status_comes_through(linked):
    assert subprocess.run(["flash", "--zebra"], env={"PATH": linked}, capture_output=True).returncode == 2


@pytest.mark.skipif(not find_spec("itsxpress"), reason="ITSxpress is not installed")
def test_the_merging_step_of_itsxpress(folder, linked):
    step = (
        "import logging, itsxpress.main as m; logging.basicConfig(level='INFO'); "
        "m.SeqSamplePairedNotInterleaved('R1 x.fq', '.', 'R2 x.fq')._merge_reads(threads=1)"
    )
    done = subprocess.run([sys.executable, "-c", step], env=os.environ | {"PATH": linked}, capture_output=True)
    assert done.returncode == 0 and b"streammerge" in done.stderr, done.stderr
    (merged,) = folder.glob("itsxpress_*/seq.fq.gz")
    assert [read.bases for read in parse(gzip.decompress(merged.read_bytes()))] == [FRAGMENT]


def test_nothing_is_overwritten_without_force(folder):
    (folder / "bin").mkdir()
    (folder / "original").write_text("the real program")
    (folder / "bin" / "flash").symlink_to(folder / "original")
    assert "bin/flash exists" in error_of("link", "bin", status=2)
    assert os.listdir(folder / "bin") == ["flash"]
    run("link", "bin", "--force")
    assert sorted(os.listdir(folder / "bin")) == NAMES and not (folder / "bin" / "flash").is_symlink()
    assert (folder / "original").read_text() == "the real program"


def test_a_place_that_cannot_take_them_is_named(folder):
    (folder / "file").touch()
    (folder / "pear").mkdir()
    assert "cannot write to file" in error_of("link", "file")
    assert "./pear is a folder" in error_of("link", ".", "--force", status=2)
    assert "give one folder" in error_of("link", status=2)
