"""Every way to write a flag that the original programs take, and the versions that pipelines parse."""

import gzip
import shlex
import subprocess

import pytest

from streammerge.cli.dialects.bbmerge.names import FIXED, FIXED_FOR_KMERS
from streammerge.version import __version__
from tests.kernels.fuzz import job_of
from tests.support import COMMAND, ROOT, SHARED, environment, needs_shared, run

PEAR, FLASH, BBMERGE = "pear -f a -r b -o c", "flash a b -c", "bbmerge in=a"
REFUSED_COMMANDS = SHARED / "peers" / "refused-commands.txt"


def meaning(command):
    job = job_of(command)
    return job.parts, job.outputs, job.options


@pytest.mark.parametrize(
    ("command", "spelling", "plain"),
    [
        (PEAR, "--min-asm-length 5 --max-asm-length=90 --quality-theshold 3", "-n 5 -m 90 -q 3"),
        (PEAR, "--min-as 5 --max-a=90 --q 3 --thr 1 --e --out x", "-n 5 -m 90 -q 3 -j 1 -e -o x"),
        (FLASH, "--allow --min=20 --th 1 -T o", "-O -m 20 -t 1 -To"),
        (FLASH, "--compress-prog gzip --compress-prog-args -6", "--compress-prog=pigz --compress-prog-args=-6"),
        ("NGmerge -1 a -o b", "--verbose", "-v"),
        (BBMERGE, "-t=2 --Reads=5 -strict", "t=2 reads=5 strict"),
        *((BBMERGE, heap, "--memory 1g") for heap in ("-Xmx1g", "-xmx1g", "Xmx1g", "xmx=1g", "-Xmx=1g")),
        (BBMERGE, "eoom -da Xms1g default=t tmpdir=absent bgzip=f unbgzip=f prefilter=2 prealloc mds=9", "t=auto"),
        (BBMERGE, "loose strict fast=f", "strict"),
        (BBMERGE, "strict default", "t=auto"),
        (BBMERGE, "qtrim=10", "qtrim=r trimq=10"),
        (BBMERGE, "qtrim=l qtrim2=r", "qtrim2=r"),
        (BBMERGE, "outgood=m outb=u er2=20 zl=11", "out=m outu=u extend2=20 ziplevel=9"),
    ],
)
def test_a_spelling_means_what_the_plain_one_does(command, spelling, plain):
    assert meaning(f"{command} {spelling}") == meaning(f"{command} {plain}")


def test_the_flags_of_a_config_file_count_where_it_is_named(folder):
    (folder / "flags.txt").write_text("# a comment\nstrict\n\nreads=5\nt=3\n")
    assert meaning(f"{BBMERGE} reads=9 config=flags.txt t=2") == meaning(f"{BBMERGE} strict reads=5 t=2")


@pytest.mark.parametrize(
    ("given", "level", "ignored"),
    [("pigz", 1, "pigz"), ("-p 4 -9", 9, None), ("--rsyncable -3 -T0 -19", 3, "--rsyncable -19")],
)
def test_flash_says_which_of_a_compressors_arguments_it_ignores(capsys, given, level, ignored):
    assert job_of(f"{FLASH} --compress-prog-args '{given}'").options.compression_level == level
    notice = capsys.readouterr().err
    assert f"'{ignored}' in --compress-prog-args is ignored" in notice if ignored else not notice


@pytest.mark.parametrize(
    ("program", "parsing", "version"),
    [
        ("pear", "-h | grep 'PEAR v' | sed 's/PEAR v//; s/ .*//'", "0.9.11"),
        ("pear", "2>&1 | grep '^PEAR v' | cut -d ' ' -f 2", "v0.9.11"),
        ("flash", "-v | head -n 1 | cut -d ' ' -f 2", "v1.2.11"),
        ("NGmerge", "--version 2>&1 | tr '\\n' ' ' | sed 's/^.*NGmerge, version //; s/ Copyright.*//'", "0.4"),
        ("ngmerge", "-V 2>&1 | sed -n '1s/^NGmerge, version //p'", "0.4"),
        ("bbmerge.sh", "--version 2>&1 | grep 'BBMap version'", "BBMap version 39.01"),
        ("bbmerge-auto.sh", "version 2>&1 >/dev/null | sed -n 2p", "BBMap version 39.01"),
    ],
)
def test_pipelines_find_the_version(program, parsing, version):
    script = f"{shlex.join(COMMAND)} {program} {parsing}"
    assert subprocess.check_output(["sh", "-c", script], env=environment(), text=True).strip() == version


@pytest.mark.parametrize("program", ["pear", "flash", "bbmerge", "ngmerge"])
def test_the_version_says_that_it_is_streammerge(program):
    assert f"streammerge {__version__}" in run(program, "--version").stdout.decode()


def test_the_manual_lists_the_flags_that_are_refused():
    manual = (ROOT / "docs" / "other-mergers.md").read_text()
    assert [flag for flag in FIXED | FIXED_FOR_KMERS if f"`{flag}`" not in manual] == []


@needs_shared
@pytest.mark.parametrize("line", REFUSED_COMMANDS.read_text().splitlines()[1:] if REFUSED_COMMANDS.exists() else [""])
def test_the_commands_of_public_pipelines_run(folder, line):
    for mate in ("R1", "R2"):
        packed = SHARED / "peers" / "expected" / f"{mate}.fq.gz"
        (folder / packed.name).symlink_to(packed)
        (folder / packed.stem).write_bytes(gzip.decompress(packed.read_bytes()))
    run(*line.split()[1:])
    assert any(path.stat().st_size for path in folder.iterdir() if not path.name.startswith("R"))
