"""Programs written against a release keep working, and what it stored still opens.

Each folder in `data` holds what one release wrote from simulated reads. Only the batches' folder has been renamed, to
/study. Both releases call themselves 0.1.0.
"""

import gzip
import json
import os
import shutil
from collections import Counter
from pathlib import Path

import pytest

import streammerge
from streammerge.batch.records import read_record, stored_form
from streammerge.chemistry.profile import read_profile
from streammerge.cli.main import main
from tests.released import interface
from tests.support import merge_reads, pair_from, random_bases, run

DATA = Path(__file__).parent / "data"
RELEASES = sorted(folder.name for folder in DATA.iterdir())
INTERFACES = {release: json.loads((DATA / release / "interface.json").read_text()) for release in RELEASES}
# The parts of a report that describe the run, and that `Statistics` does not hold.
NOT_STATISTICS = ("status", "error", "sample", "versions", "options", "findings", "batch")

each_release = pytest.mark.parametrize("release", RELEASES)


def each(part):
    """Run a test on every entry in this part of every release's interface."""
    return pytest.mark.parametrize(
        ("release", "name"), [(release, name) for release in RELEASES for name in INTERFACES[release][part]]
    )


def lost(old, new, place=""):
    """List the places of the old values that are missing or changed. New fields may stand at any depth."""
    if isinstance(old, dict) and isinstance(new, dict):
        missing = [f"{place}/{key}" for key in old if key not in new]
        return missing + [found for key in old if key in new for found in lost(old[key], new[key], f"{place}/{key}")]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [found for at, value in enumerate(old) for found in lost(value, new[at], f"{place}/{at}")]
    return [] if old == new else [place]


def without(stored, *keys):
    return {key: value for key, value in stored.items() if key not in keys}


def as_json(value):
    return json.loads(json.dumps(value))


def test_the_check_of_stored_values_can_fail():
    old = {"a": [{"b": 1, "c": None}], "d": [1]}
    assert lost(old, {"a": [{"b": 1, "c": None, "new": 2}], "d": [1], "new": 3}) == []
    assert lost(old, {"a": [{"b": 2}], "d": [1, 0]}) == ["/a/0/c", "/a/0/b", "/d"]


@each("names")
def test_a_public_name_keeps_its_parameters_and_members(release, name):
    then, now = INTERFACES[release]["names"][name], interface.describe(getattr(streammerge, name))
    assert name in streammerge.__all__ and now.get("is_async") == then.get("is_async")
    for kind in ("bases", "members"):
        assert set(then.get(kind, ())) <= set(now.get(kind, ()))
    old, new = then.get("parameters", []), now.get("parameters", [])
    positional = [parameter for parameter in old if parameter[1].startswith("POSITIONAL")]
    assert new[: len(positional)] == positional
    assert [parameter for parameter in old if parameter not in new] == []
    assert [parameter for parameter in new if parameter not in old and parameter[2] is None] == []


@each("flags")
def test_a_command_keeps_its_flags(release, name):
    assert INTERFACES[release]["flags"][name].items() <= interface.flags_of(name).items()


def is_refused(flag, value, capsys):
    """An unknown flag comes last, so that the run stops as soon as every flag has been read."""
    assert main(["bbmerge", "in=missing.fq", f"{flag}={value}", "lastflag=1"]) != 0
    return f"{flag} is not supported" in capsys.readouterr().err


@each("bbmerge_flags")
def test_the_bbmerge_command_keeps_its_flags(release, name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert not is_refused(name, INTERFACES[release]["bbmerge_values"].get(name, 1), capsys)


def test_the_check_of_bbmerge_flags_can_fail(capsys):
    assert is_refused("nosuchflag", 1, capsys)
    assert main(["bbmerge", "in=missing.fq", "nosuchflag=1"]) == 2


@each("method_parameters")
def test_a_method_keeps_its_parameters(release, name):
    parameters = INTERFACES[release]["method_parameters"][name]
    assert streammerge.Options(method=name, parameters=parameters).parameters == parameters


@each("choices")
def test_an_option_keeps_its_choices(release, name):
    choices = INTERFACES[release]["choices"][name]
    assert [getattr(streammerge.Options(**{name: choice}), name) for choice in choices] == choices


@each_release
def test_a_profile_opens_whole(release):
    path = DATA / release / "profile.json.gz"
    stored, opened = json.loads(gzip.decompress(path.read_bytes())), json.loads(read_profile(path).to_json())
    assert lost(without(stored, "format_version", "streammerge"), opened) == []
    assert opened["lengths"] == stored["lengths"]


@each_release
def test_a_profile_is_used(release):
    pair = pair_from(random_bases(193))
    plain, learnt = (merge_reads(pair, profile=profile) for profile in (None, DATA / release / "profile.json.gz"))
    assert plain.length == learnt.length == 193
    assert 1 - learnt.confidence < (1 - plain.confidence) / 2


def rerun(stored, sample, folder):
    """Give the report of a new run, with the primers of the stored one."""
    primers = {name: stored["options"].get(name) for name in ("primer1", "primer2")}
    options = {**primers, "keep_untrimmed": True} if primers["primer1"] else {}
    streammerge.merge(sample.r1, sample.r2, json=folder / "new.json", **options)
    return json.loads((folder / "new.json").read_text())


@each_release
@pytest.mark.parametrize("file", ["report.json", "batch/out/gut.json"])
def test_a_report_opens_whole(release, file):
    stored = json.loads((DATA / release / file).read_text())
    opened = as_json(streammerge.Statistics.from_dict(stored).to_dict())
    assert lost(without(stored, *NOT_STATISTICS), opened) == []
    assert (opened["lengths"], opened["overlaps"]) == (stored["lengths"], stored["overlaps"])


@each_release
@pytest.mark.parametrize("file", ["report.json", "batch/out/gut.json"])
def test_a_report_adds_to_a_new_one(release, file, sample, tmp_path):
    stored = json.loads((DATA / release / file).read_text())
    new = rerun(stored, sample, tmp_path)
    both = as_json((streammerge.Statistics.from_dict(stored) + streammerge.Statistics.from_dict(new)).to_dict())
    for key in ("pairs", "merged", "unmerged", "discarded", "read_through"):
        assert both[key] == stored[key] + new[key], key
    for key in ("reasons", "lengths", "overlaps"):
        assert Counter(both[key]) == Counter(stored[key]) + Counter(new[key]), key
    for part, key in (("survey", "pairs"), ("evidence", "pairs"), ("evidence", "overhangs"), ("trimming", "turned")):
        if stored.get(part):
            assert both[part][key] == stored[part][key] + new[part][key], part


def test_primers_and_read_quality_add_to_new_ones(sample, tmp_path):
    stored = json.loads((DATA / "9c20736/report.json").read_text())
    new = rerun(stored, sample, tmp_path)
    both = (streammerge.Statistics.from_dict(stored) + streammerge.Statistics.from_dict(new)).to_dict()

    def counts(report):
        trimming, quality = report["trimming"], report["survey"]["read_quality"]
        (primers,) = trimming["primers"]
        return primers["pairs"], primers["merged"], trimming["missing_primers"]["pairs"], quality["written_bases"]

    assert all(counts(stored))
    assert list(counts(both)) == [old + added for old, added in zip(counts(stored), counts(new), strict=True)]


@each_release
def test_a_new_report_has_every_field_of_an_old_one(release, sample, tmp_path):
    stored = json.loads((DATA / release / "report.json").read_text())
    new = rerun(stored, sample, tmp_path)
    assert stored.keys() <= new.keys()
    for part in stored.keys() & {"options", "reasons", "survey", "versions", "evidence", "trimming"}:
        assert stored[part].keys() <= new[part].keys()
    for part in stored["survey"].keys() & {"r1", "r2", "read_quality"}:
        assert stored["survey"][part].keys() <= new["survey"][part].keys()


def old_batch(release, folder, name="batch"):
    """Copies a batch, as if it had been run in this folder. Gives its output folder."""
    shutil.copytree(DATA / release / name, folder, dirs_exist_ok=True)
    for record in folder.glob("out/*.json"):
        record.write_text(record.read_text().replace("/study", str(folder)))
        stored = json.loads(record.read_text()).get("batch", {"inputs": [[]], "outputs": {}})
        outputs = [(folder / "out" / name, stamp) for name, stamp in stored["outputs"].items()]
        for path, stamp in (*stored["inputs"][0], *outputs):
            if stamp != "to come":
                os.utime(path, ns=(stamp[1], stamp[1]))
    return folder / "out"


@each_release
def test_a_batchs_state_opens_whole(release):
    path = DATA / release / "batch/out/gut.json"
    stored, record = json.loads(path.read_text())["batch"], read_record(str(path))
    opened = as_json(stored_form(record.origin, list(record.outputs.values())))
    assert stored["options"].items() <= opened["options"].items()
    assert (opened["streammerge"], opened["sample"], opened["tables"]) == ("0.1.0", "gut", {})
    assert opened["inputs"] == [[[file, [*stamp, None]] for file, stamp in stored["inputs"][0]]]
    assert opened["outputs"] == {name: [*stamp, None] for name, stamp in stored["outputs"].items()}


@each_release
@pytest.mark.parametrize("is_moved", [False, True])
def test_an_old_batch_is_summarised_and_pooled(release, tmp_path, is_moved):
    if is_moved:
        shutil.copytree(DATA / release / "batch", tmp_path, dirs_exist_ok=True)
    else:
        old_batch(release, tmp_path)
    record = tmp_path / "out/gut.json"
    stored = json.loads(record.read_text())
    done = run("batch", "in", "-o", "out", "--summary-only", "--pool", "-", cwd=tmp_path)
    assert b"merged by streammerge 0.1.0" in done.stderr and json.loads(record.read_text()) == stored
    assert done.stdout.count(b";sample=gut;") == stored["merged"]
    row = (tmp_path / "out" / "summary.tsv").read_text().splitlines()[1].split("\t")
    assert row[:4] == ["gut", "complete", str(stored["pairs"]), str(stored["merged"])]


@each_release
def test_a_rerun_merges_an_old_batch_again_and_says_why(release, tmp_path):
    out = old_batch(release, tmp_path)
    command = "batch", "in", "-o", "out", "--min-length", 60, "-z"
    said = run(*command, cwd=tmp_path).stderr
    assert b"merging gut again" in said and b"made by streammerge 0.1.0" in said and b"Skipped" not in said
    assert json.loads((out / "gut.json").read_text())["batch"]["streammerge"] == streammerge.__version__ != "0.1.0"
    assert [path.name for path in out.glob("gut.merged*")] == ["gut.merged.fastq.gz"]
    assert b"Skipped 1 sample" in run(*command, cwd=tmp_path).stderr


@each_release
def test_two_releases_are_not_pooled(release, tmp_path):
    old_batch(release, tmp_path)
    for mate in (1, 2):
        shutil.copy(tmp_path / f"in/gut_R{mate}.fq", tmp_path / f"in/soil_R{mate}.fq")
    run("batch", "in", "-o", "out", "--min-length", 60, "--only", "soil", cwd=tmp_path)
    done = run("batch", "in", "-o", "out", "--summary-only", "--pool", "-", cwd=tmp_path, status=1)
    assert b"gut.json: it was made by streammerge 0.1.0" in done.stderr and not done.stdout


@each_release
def test_an_old_batch_does_not_vouch_for_another_file_of_the_same_name_and_size(release, tmp_path):
    old_batch(release, tmp_path)
    shutil.copytree(tmp_path / "in", tmp_path / "other")
    command = "batch", "other", "-o", "out", "--summary-only"
    run(*command, cwd=tmp_path)
    (tmp_path / "other/gut_R1.fq").write_bytes((tmp_path / "in/gut_R2.fq").read_bytes())
    assert b"made from other files" in run(*command, cwd=tmp_path, status=1).stderr


def test_old_joined_and_provisional_samples_open(tmp_path):
    """Of the followed run's samples, `merged` was merged and `killed` was only announced."""
    out = old_batch("9c20736", tmp_path, "batch-steps")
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
