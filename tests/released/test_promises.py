"""Programs written against release 697fd1b keep working, and what it stored still opens.

The files in `data` were written by that release. Only the batch's folder has been renamed, to /study.
"""

import dataclasses
import gzip
import json
import os
import shutil
from pathlib import Path

import pytest

import streammerge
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


def test_batch_state_1_lets_a_rerun_skip_the_sample(tmp_path):
    shutil.copytree(DATA / "batch-1", tmp_path, dirs_exist_ok=True)
    record = tmp_path / "out" / "gut.json"
    record.write_text(record.read_text().replace("/study", str(tmp_path)))
    stored = json.loads(record.read_text())
    outputs = [(tmp_path / "out" / name, stamp) for name, stamp in stored["batch"]["outputs"].items()]
    for path, (_, changed_at) in (*stored["batch"]["inputs"][0], *outputs):
        os.utime(path, ns=(changed_at, changed_at))
    done = run("batch", "in", "-o", "out", "--min-length", 60, cwd=tmp_path)
    assert b"Skipped 1 sample" in done.stderr and json.loads(record.read_text()) == stored
    row = (tmp_path / "out" / "summary.tsv").read_text().splitlines()[1].split("\t")
    assert row[:4] == ["gut", "complete", str(stored["pairs"]), str(stored["merged"])]
