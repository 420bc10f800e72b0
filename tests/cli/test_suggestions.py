"""A misspelt option or command, or another merger's flag, points to the right one."""

import json
import re

import pytest

from streammerge.cli import suggestions
from streammerge.cli.main import main
from tests.released.interface import flags_of
from tests.stream.support import numbered_pairs
from tests.support import error_of, fastq, interleaved, parse, run

PAIRS = numbered_pairs(3)


@pytest.fixture
def refusal(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(words, status=2):
        assert main(words.split()) == status
        (line,) = capsys.readouterr().err.splitlines()
        return line

    return call


@pytest.mark.parametrize(
    ("words", "meant"),
    [
        ("a b --max-lenght 3", "--max-length"),
        ("a b --min_length=3", "--min-length"),
        ("a b -min-length 3", "--min-length"),
        ("a b --conf 0.9", "--confidence"),
        ("a b --threads 4", "--workers"),
        ("a b -threads 4", "--workers"),
        ("a b --fastq_maxee 1", "--max-expected-errors"),
        ("a b outu=u.fq", "--unmerged"),
        ("trim a b --adapter_sequence ACGT", "--adapter1"),
        ("batch a -o b --keep-unmergd", "--keep-unmerged"),
        ("compile --quite", "--quiet"),
        ("flash a b --max-overlpa 3", "--max-overlap"),
        ("corect a b", "'streammerge correct'"),
        ("FLASH a b", "'streammerge flash'"),
    ],
)
def test_did_you_mean(refusal, words, meant):
    assert f"Did you mean {meant}?" in refusal(words)


@pytest.mark.parametrize("words", ["a b --zebra", "trim a b --fastq_join", "pear --in1 a"])
def test_nothing_is_suggested_that_the_command_lacks(refusal, words):
    assert re.search(r"there is no option \S+\. See", refusal(words))


@pytest.mark.parametrize("words", ["--fastq_mergepairs a --reverse b", "in1=a in2=b", "-f a -r b"])
def test_other_mergers_input_flags(refusal, words):
    assert "Give R1 and R2 with no option" in refusal(words)


def test_every_flag_of_another_merger_points_to_a_real_option():
    ours = flags_of("merge")
    for option, names in suggestions.OTHER_NAMES.items():
        flags = flags_of("batch") if option.startswith("--keep") else ours
        assert option in flags and not flags.keys() & set(names.split())


def test_following_a_suggestion_works(refusal):
    option = re.search(r"mean (\S+)\?", refusal("--reads_to_process 2"))[1]
    assert len(parse(run(option, 2, stdin=interleaved(PAIRS)).stdout)) == 2


@pytest.mark.parametrize("name", ["corect", "in=a"])
def test_a_file_that_exists_is_read(tmp_path, name):
    (tmp_path / name).write_bytes(interleaved(PAIRS))
    assert len(parse(run(name, cwd=tmp_path).stdout)) == 3


def test_a_folder_points_to_batch(tmp_path):
    (tmp_path / "reads").mkdir()
    for mate, reads in enumerate(zip(*PAIRS, strict=True), 1):
        (tmp_path / f"reads/gut_R{mate}.fq").write_bytes(fastq(reads))
    run(*re.search("'streammerge (.*)'", error_of("reads", cwd=tmp_path))[1].split(), cwd=tmp_path)
    assert len(parse((tmp_path / "OUT/gut.merged.fastq").read_bytes())) == 3


def test_sample_names_the_run_in_its_reports(tmp_path):
    reports = ["--json", "r.json", "--html", "r.html", "--multiqc", "qc"]
    run("--sample", "gut 7", *reports, stdin=interleaved(PAIRS), cwd=tmp_path)
    assert json.loads((tmp_path / "r.json").read_text())["sample"] == "gut 7"
    assert "gut 7" in (tmp_path / "r.html").read_text()
    assert {name for file in (tmp_path / "qc").iterdir() for name in json.loads(file.read_text())["data"]} == {"gut 7"}
    assert "--sample must be a name" in error_of("--sample", "", status=2)
