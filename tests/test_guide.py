"""The guide's commands run as they stand, and print what it shows."""

import re
import shlex
import subprocess

import pytest

from tests import guide_reads
from tests.support import COMMAND, ROOT, environment, needs_programs

GUIDE = (ROOT / "docs/guide.md").read_text()
TASKS = re.findall(r"^## ([^\n]*)\n(?:(?!```).)*```sh\n([^`]*)```\n\n```text\n([^`]*)```", GUIDE, re.DOTALL | re.M)


def shell(script, folder):
    script = f'streammerge() {{ {shlex.join(COMMAND)} "$@"; }}\n{script}'
    command, env = ["bash", "-e", "-o", "pipefail", "-c", script], environment(PYTHONIOENCODING="utf-8")
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stderr


def without_resources(printed):
    return re.sub(r"[\d.]+ s(, peak memory \d+M)?", "", printed)


def commands_from(start):
    return re.search(f"```sh\n({start}.*?)```", GUIDE, re.DOTALL)[1]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    guide_reads.write_all(folder := tmp_path_factory.mktemp("guide"))
    return folder


def test_every_task_is_found():
    assert len(TASKS) == GUIDE.count("```text") == 10


@pytest.mark.parametrize(("command", "shown"), [task[1:] for task in TASKS], ids=[task[0] for task in TASKS])
def test_a_task_prints_what_is_shown(folder, command, shown):
    assert without_resources(shell(f"rm -rf merged\n{command}", folder)) == without_resources(shown)


def test_the_scan_finds_the_variants_and_no_others(folder):
    shell(commands_from("streammerge scan_R1"), folder)
    rows = (folder / "variants.tsv").read_bytes().splitlines()[1:]
    assert {row.split()[0] for row in rows} == set(guide_reads.MUTANTS)


@needs_programs("vsearch")
def test_from_a_folder_to_an_otu_table(folder):
    shell(commands_from("streammerge batch fastq") + commands_from("vsearch"), folder)
    records = (folder / "variants.fa").read_bytes().split(b">")[1:]
    assert [b"".join(record.split(b"\n")[1:]).upper() for record in records] == guide_reads.VARIANTS
    (_, *samples), *rows = (line.split("\t") for line in (folder / "otus.tsv").read_text().splitlines())
    totals = {name: sum(int(row[column]) for row in rows) for column, name in enumerate(samples, 1)}
    labels = re.findall("sample=([^;]*)", (folder / "all.fa").read_text())
    assert totals == {name: labels.count(name) for name in guide_reads.SAMPLES}


@needs_programs("samtools", "minimap2")
def test_from_bam_to_alignments(folder):
    shell("samtools import -1 shotgun_R1.fq.gz -2 shotgun_R2.fq.gz -o reads.bam\n" + commands_from("samtools"), folder)
    rows = [line.split("\t") for line in (folder / "merged.sam").read_text().splitlines() if line[0] != "@"]
    assert len(rows) > 1400 and sum(row[5] == re.split("[_/]", row[0])[1] + "M" for row in rows) > 0.98 * len(rows)
