"""Programs written against release 697fd1b keep working, and what it stored still opens.

The files in `data` were written by that release, but `batch-1-steps` by 9c20736, which is 0.1.0 too. Only the batches'
folder has been renamed, to /study.
"""

import dataclasses
import gzip
import json
import os
import shutil
from pathlib import Path

import pytest

import streammerge
from streammerge.batch.records import read_record, stored_form
from streammerge.chemistry.profile import read_profile
from streammerge.cli.main import main
from tests.released import interface
from tests.support import merge_reads, pair_from, random_bases, run

DATA = Path(__file__).parent / "data"
RELEASED = json.loads((DATA / "interface.json").read_text())


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_public_name_keeps_its_parameters_and_members(name):
    then, now = RELEASED["names"][name], interface.describe(getattr(streammerge, name))
    assert name in streammerge.__all__ and now.get("is_async") == then.get("is_async")
    for kind in ("bases", "members"):
        assert set(then.get(kind, ())) <= set(now.get(kind, ()))
    old, new = then.get("parameters", []), now.get("parameters", [])
    positional = [parameter for parameter in old if parameter[1].startswith("POSITIONAL")]
    assert new[: len(positional)] == positional
    assert [parameter for parameter in old if parameter not in new] == []
    assert [parameter for parameter in new if parameter not in old and parameter[2] is None] == []


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_a_command_keeps_its_flags(command):
    assert RELEASED["flags"][command].items() <= interface.flags_of(command).items()


@pytest.mark.parametrize("flag", RELEASED["bbmerge_flags"])
def test_the_bbmerge_command_keeps_its_flags(flag, tmp_path, monkeypatch, capsys):
    """The input is missing, so the run stops once every flag has been read."""
    monkeypatch.chdir(tmp_path)
    assert main(["bbmerge", "in=missing.fq", f"{flag}={RELEASED['bbmerge_values'].get(flag, 1)}"]) != 0
    assert f"{flag} is not supported" not in capsys.readouterr().err


def test_the_check_of_bbmerge_flags_can_fail(capsys):
    assert main(["bbmerge", "in=missing.fq", "nosuchflag=1"]) == 2
    assert "nosuchflag is not supported" in capsys.readouterr().err


@pytest.mark.parametrize("method", RELEASED["method_parameters"])
def test_a_method_keeps_its_parameters(method):
    parameters = RELEASED["method_parameters"][method]
    assert streammerge.Options(method=method, parameters=parameters).parameters == parameters


def test_options_keep_their_choices():
    for name, choices in RELEASED["choices"].items():
        assert [getattr(streammerge.Options(**{name: choice}), name) for choice in choices] == choices


def test_profile_1_opens_whole():
    stored = json.loads(gzip.decompress((DATA / "profile-1.json.gz").read_bytes()))
    opened = json.loads(json.dumps(dataclasses.asdict(read_profile(DATA / "profile-1.json.gz"))))
    for key in stored.keys() - {"format", "format_version", "streammerge"}:
        assert opened[key] == stored[key], key


def test_profile_1_is_used():
    pair = pair_from(random_bases(193))
    plain, learnt = (merge_reads(pair, profile=profile) for profile in (None, DATA / "profile-1.json.gz"))
    assert plain.length == learnt.length == 193
    assert 1 - learnt.confidence < (1 - plain.confidence) / 2


def test_report_1_opens_whole_and_adds_to_a_new_one(sample):
    stored = json.loads((DATA / "report-1.json").read_text())
    old, new = streammerge.Statistics.from_dict(stored), streammerge.merge(sample.r1, sample.r2)
    opened = json.loads(json.dumps(old.to_dict()))
    for key in stored.keys() - {"status", "error", "sample", "versions", "options", "survey"}:
        assert opened[key] == stored[key], key
    assert stored["survey"].items() <= opened["survey"].items()
    assert (old + new).pairs == 8000 and (old + new).merged == stored["merged"] + new.merged


def test_a_new_report_has_every_field_of_report_1(sample, tmp_path):
    stored = json.loads((DATA / "report-1.json").read_text())
    run(sample.r1, sample.r2, "--json", tmp_path / "new.json")
    new = json.loads((tmp_path / "new.json").read_text())
    assert stored.keys() <= new.keys()
    for part in ("options", "reasons", "survey", "versions"):
        assert stored[part].keys() <= new[part].keys()


def old_batch(name, folder):
    """Copies a batch, as if it had been run in this folder. Gives its output folder."""
    shutil.copytree(DATA / name, folder, dirs_exist_ok=True)
    for record in folder.glob("out/*.json"):
        record.write_text(record.read_text().replace("/study", str(folder)))
        stored = json.loads(record.read_text()).get("batch", {"inputs": [[]], "outputs": {}})
        outputs = [(folder / "out" / name, stamp) for name, stamp in stored["outputs"].items()]
        for path, stamp in (*stored["inputs"][0], *outputs):
            if stamp != "to come":
                os.utime(path, ns=(stamp[1], stamp[1]))
    return folder / "out"


def test_batch_state_1_opens_whole():
    path = DATA / "batch-1/out/gut.json"
    stored, record = json.loads(path.read_text())["batch"], read_record(str(path))
    opened = json.loads(json.dumps(stored_form(record.origin, list(record.outputs.values()))))
    assert stored["options"].items() <= opened["options"].items()
    assert (opened["streammerge"], opened["sample"], opened["tables"]) == ("0.1.0", "gut", {})
    assert opened["inputs"] == [[[file, [*stamp, None]] for file, stamp in stored["inputs"][0]]]
    assert opened["outputs"] == {name: [*stamp, None] for name, stamp in stored["outputs"].items()}


@pytest.mark.parametrize("is_moved", [False, True])
def test_batch_state_1_is_summarised_and_pooled(tmp_path, is_moved):
    shutil.copytree(DATA / "batch-1", tmp_path, dirs_exist_ok=True) if is_moved else old_batch("batch-1", tmp_path)
    record = tmp_path / "out/gut.json"
    stored = json.loads(record.read_text())
    done = run("batch", "in", "-o", "out", "--summary-only", "--pool", "-", cwd=tmp_path)
    assert b"merged by streammerge 0.1.0" in done.stderr and json.loads(record.read_text()) == stored
    assert done.stdout.count(b";sample=gut;") == stored["merged"]
    row = (tmp_path / "out" / "summary.tsv").read_text().splitlines()[1].split("\t")
    assert row[:4] == ["gut", "complete", str(stored["pairs"]), str(stored["merged"])]


def test_a_rerun_merges_batch_state_1_again_and_says_why(tmp_path):
    out = old_batch("batch-1", tmp_path)
    command = "batch", "in", "-o", "out", "--min-length", 60, "-z"
    said = run(*command, cwd=tmp_path).stderr
    assert b"merging gut again" in said and b"made by streammerge 0.1.0" in said and b"Skipped" not in said
    assert json.loads((out / "gut.json").read_text())["batch"]["streammerge"] == streammerge.__version__ != "0.1.0"
    assert [path.name for path in out.glob("gut.merged*")] == ["gut.merged.fastq.gz"]
    assert b"Skipped 1 sample" in run(*command, cwd=tmp_path).stderr


def test_two_releases_are_not_pooled(tmp_path):
    old_batch("batch-1", tmp_path)
    for mate in (1, 2):
        shutil.copy(tmp_path / f"in/gut_R{mate}.fq", tmp_path / f"in/soil_R{mate}.fq")
    run("batch", "in", "-o", "out", "--min-length", 60, "--only", "soil", cwd=tmp_path)
    done = run("batch", "in", "-o", "out", "--summary-only", "--pool", "-", cwd=tmp_path, status=1)
    assert b"gut.json: it was made by streammerge 0.1.0" in done.stderr and not done.stdout


def test_batch_state_1_does_not_vouch_for_another_file_of_the_same_name_and_size(tmp_path):
    old_batch("batch-1", tmp_path)
    shutil.copytree(tmp_path / "in", tmp_path / "other")
    command = "batch", "other", "-o", "out", "--summary-only"
    run(*command, cwd=tmp_path)
    (tmp_path / "other/gut_R1.fq").write_bytes((tmp_path / "in/gut_R2.fq").read_bytes())
    assert b"made from other files" in run(*command, cwd=tmp_path, status=1).stderr


def test_old_joined_and_provisional_samples_open(tmp_path):
    """Of the followed run's samples, `merged` was merged and `killed` was only announced."""
    out = old_batch("batch-1-steps", tmp_path)
    run("batch", "in", "-o", "out", "--summary-only", cwd=tmp_path, status=1)
    rows = [line.split("\t")[:3] for line in (out / "summary.tsv").read_text().splitlines()[1:]]
    assert rows == [["joined", "complete", "2"], ["killed", "failed", ""], ["merged", "failed", ""]]
    for path in tmp_path.glob("in/killed*"):
        path.unlink()
    said = run("batch", "in", "-o", "out", cwd=tmp_path).stderr.decode()
    for name in ("joined", "merged"):
        assert f"merging {name} again, as the report is out of date: it was made by streammerge 0.1.0" in said
        assert json.loads((out / f"{name}.json").read_text())["status"] == "complete"
    assert not list(out.glob("killed*"))
