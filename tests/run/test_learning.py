import gzip
import json
import os
import pty
import random
import signal
import subprocess

import numpy as np
import pytest

from benchmarks.simulate import Library, fragments_of, random_genome, true_length, write_reads
from streammerge import iter_merge
from streammerge.chemistry.quality_tables import read_tables
from tests.support import (
    COMMAND,
    SHARED,
    environment,
    error_of,
    interleaved,
    merge_reads,
    miscalled,
    needs_shared,
    pair_from,
    parse,
    random_bases,
    run,
)

GENOME = [random_genome(300_000, repeats=False)]


def write_run(folder, fragments, library):
    paths = folder / "R1.fq", folder / "R2.fq"
    with open(paths[0], "wb") as first, open(paths[1], "wb") as second:
        write_reads(fragments, library, np.random.default_rng(2), first.write, second.write)
    return paths


def fragments(count, library):
    return list(fragments_of(GENOME, count, library, np.random.default_rng(1)))


def learn(*arguments, **more):
    return json.loads(run("learn", *arguments, **more).stdout)


@pytest.fixture(scope="module")
def profile(sample, tmp_path_factory):
    path = tmp_path_factory.mktemp("profile") / "run.profile.json"
    run("learn", sample.r1, sample.r2, "-o", path, "--ngmerge-table", path.with_name("table.txt"))
    return path


def test_the_profile_describes_the_run(sample, profile):
    learnt = json.loads(profile.read_text())
    lengths = [true_length(first.name) for first, _ in sample.pairs]
    assert (learnt["format_version"], learnt["pairs"], learnt["kit"]) == (2, 5000, "Illumina TruSeq")
    assert learnt["no_overlap"] == pytest.approx(np.mean([length > 295 for length in lengths]), abs=0.01)
    short = sum(share for length, share in learnt["lengths"].items() if int(length) < 200)
    assert short == pytest.approx(np.mean([length < 200 for length in lengths]), abs=0.005)
    assert [list(row) for row in read_tables(profile.with_name("table.txt")).agreeing] == learnt["match_qualities"]


def test_auto_is_learning_and_then_merging_from_a_file_or_a_pipe(sample, profile):
    expected = run(sample.r1, sample.r2, "--profile", profile).stdout
    assert expected != run(sample.r1, sample.r2).stdout
    assert run(sample.r1, sample.r2, "--profile", "auto", "-j", 1).stdout == expected
    assert run("--profile", "auto", stdin=sample.interleaved.read_bytes()).stdout == expected


def test_auto_merges_the_pairs_after_those_it_learns_from(sample):
    arguments = "--profile", "auto", "--learn-pairs", 1200
    piped = run(*arguments, stdin=sample.interleaved.read_bytes()).stdout
    assert piped == run(sample.r1, sample.r2, *arguments).stdout
    assert len(parse(piped)) > 3500


def test_too_few_pairs_fall_back_to_the_defaults(sample):
    reads = interleaved(sample.pairs[:200])
    done = run("-q", "--profile", "auto", stdin=reads)
    assert done.stdout == run(stdin=reads).stdout
    assert b"too few pairs" in done.stderr


def test_made_up_adapters_are_found(tmp_path):
    library = Library(mean=130, adapters=(random_bases(34, 1), random_bases(34, 2)))
    learnt = learn(*write_run(tmp_path, fragments(3000, library), library))
    assert tuple(adapter[:34].encode() for adapter in learnt["adapters"]) == library.adapters
    assert learnt["kit"] is None


@needs_shared
@pytest.mark.parametrize(
    ("name", "kit"), [("adna_mammoth", "Illumina TruSeq"), ("sim_human_noisy", "Illumina Nextera")]
)
def test_real_adapters_are_named(name, kit):
    assert learn(SHARED / "reads" / name / "R1.fq.gz", SHARED / "reads" / name / "R2.fq.gz")["kit"] == kit


@pytest.mark.parametrize("rare_length", [120, 288, 293])
def test_a_rare_length_merges_as_often_as_without_a_profile(tmp_path, rare_length):
    common, rare = Library(mean=250, deviation=0), Library(mean=rare_length, deviation=0)
    paths = write_run(tmp_path, fragments(200, rare) + fragments(19_800, common), common)
    plain, learnt = (
        sum(len(read.bases) == true_length(read.name) == rare_length for read in parse(run(*paths, *flags).stdout))
        for flags in ((), ("--profile", "auto"))
    )
    assert learnt >= plain > 50


def test_a_profile_makes_overstated_qualities_honest(tmp_path):
    library = Library(mean=190, deviation=20, start_quality=28, end_quality=18, overstated=8)
    truth = fragments(8000, library)
    paths = write_run(tmp_path, truth, library)

    def predicted_over_observed(**options):
        predicted = observed = 0
        for fragment, result in zip(truth, iter_merge(*paths, **options), strict=True):
            if result.merged and result.length == len(fragment):
                overlap = slice(max(len(fragment) - 150, 0), 150)
                qualities, bases = (np.frombuffer(text[overlap].encode(), np.uint8) for text in result.merged[:0:-1])
                predicted += (10 ** ((qualities - 33) / -10)).sum()
                observed += (bases != np.frombuffer(fragment[overlap], np.uint8)).sum()
        return predicted / observed

    for rates in learn(*paths)["error_rates"]:
        assert rates[26:36] == pytest.approx([10 ** ((8 - quality) / 10) for quality in range(26, 36)], rel=0.35)
    assert predicted_over_observed(profile="auto") == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[: len(text) // 2], "damaged at line"),
        (lambda text: "[]", "not a streammerge profile"),
        (lambda text: text.replace('"format_version": 2', '"format_version": 3'), "Upgrade"),
        (lambda text: text.replace('"by_cycle":[[[', '"by_cycle":[[[1,'), "'error_model'"),
        (lambda text: text.replace('"by_quality":[[', '"by_quality":[[-'), "'error_model'"),
        (lambda text: text.replace('"no_overlap": 0', '"no_overlap": 7'), "'no_overlap'"),
        (lambda text: text.replace('"lengths": {', '"lengths": {"99999":0.1,'), "'lengths'"),
        (lambda text: text.replace('"error_rates": [[', '"error_rates": [[NaN,'), "'error_rates'"),
        (lambda text: text.replace('"adapters"', '"adaptors"'), "'adapters'"),
    ],
)
def test_a_damaged_profile_is_refused(profile, tmp_path, damage, words):
    (tmp_path / "bad.json").write_text(damage(profile.read_text()))
    error = error_of("--profile", tmp_path / "bad.json")
    assert "bad.json" in error and words in error


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_profile_survives_an_editor(sample, profile, tmp_path, encoding):
    (tmp_path / "saved.json").write_text(profile.read_text(), encoding, newline="\r\n")
    saved, original = (run(sample.interleaved, "--profile", path).stdout for path in (tmp_path / "saved.json", profile))
    assert saved == original


def test_the_profile_may_not_overwrite_the_reads(sample):
    assert "would overwrite" in error_of("learn", sample.r1, sample.r2, "-o", sample.r2, status=2)


@pytest.mark.parametrize("flags", [("--profile", "auto"), ("--method", "pear")])
def test_ctrl_c_in_the_first_pass_of_a_followed_run_still_merges_what_came(sample, tmp_path, flags):
    command = [*COMMAND, sample.interleaved, "--follow", *flags, "-o", tmp_path / "merged.fq"]
    controller, terminal = pty.openpty()
    with subprocess.Popen(command, stderr=terminal, env=environment()) as process:
        shown = b""
        while b"5,000 pairs" not in shown:
            shown += os.read(controller, 1000)
        process.send_signal(signal.SIGINT)
    os.close(controller)
    os.close(terminal)
    assert process.returncode == 0
    assert (tmp_path / "merged.fq").read_bytes() == run(sample.interleaved, *flags).stdout


def test_a_gzipped_profile(sample, profile, tmp_path):
    run("learn", sample.r1, sample.r2, "-o", tmp_path / "run.json.gz")
    assert gzip.decompress((tmp_path / "run.json.gz").read_bytes()) == profile.read_bytes()
    run(sample.interleaved, "--profile", tmp_path / "run.json.gz")


def test_a_method_that_cannot_use_a_profile_says_so(sample, profile):
    assert b"changes nothing" in run("-q", sample.interleaved, "--method", "flash", "--profile", profile).stderr


def amplicon_with_a_chance_match(matching):
    """A fragment of 360 whose 2x150 mates end in the same few bases."""
    left, right = random_bases(150, seed=3), random_bases(150 - matching, seed=4)
    return left + random_bases(60, seed=5) + left[-matching:] + right


@pytest.mark.parametrize("matching", [5, 6])
@pytest.mark.parametrize("shotgun_pairs", [0, 3000])
def test_one_locus_is_not_counted_many_times(tmp_path, matching, shotgun_pairs):
    library = Library(mean=330, deviation=40, end_quality=24)
    paths = write_run(
        tmp_path, [amplicon_with_a_chance_match(matching)] * 3000 + fragments(shotgun_pairs, library), library
    )
    plain, learnt = (
        sum(true_length(read.name) == 360 for read in parse(run(*paths, *flags).stdout))
        for flags in ((), ("--profile", "auto"))
    )
    assert plain < 30 and learnt < 30


def test_short_overlaps_of_different_sequences_gain_from_a_profile(tmp_path):
    library = Library(mean=295, deviation=0, end_quality=33)
    paths = write_run(tmp_path, fragments(3000, library), library)
    assert len(parse(run(*paths).stdout)) < 30
    assert sum(len(read.bases) == 295 for read in parse(run(*paths, "--profile", "auto").stdout)) > 2700


def test_a_profile_learns_which_mate_to_believe(tmp_path):
    """R2 is wrong, at a high quality, in cycles 48 to 63; fragments of many lengths show that it is R2."""
    truth, rng, pairs = fragments(3000, Library(mean=150, deviation=20, shortest=110)), random.Random(1), []
    for number, fragment in enumerate(truth):
        first, second = pair_from(fragment, name=b"%d" % number)
        pairs.append((first._replace(qualities=b"D" * 100), miscalled(second, rng.randrange(48, 64))))
    (tmp_path / "reads.fq").write_bytes(interleaved(pairs))

    def wrong_reads(**options):
        results = zip(truth, iter_merge(tmp_path / "reads.fq", **options), strict=True)
        return sum(
            result.merged.sequence != fragment.decode()
            for fragment, result in results
            if result.merged and result.mismatches
        )

    assert wrong_reads() > 1000
    assert wrong_reads(profile="auto") < 100


def test_learnt_adapters_count_against_an_overhang_that_is_not_one(sample, profile):
    repeat = random_bases(60, seed=1)
    pair = pair_from(repeat + random_bases(400, seed=2) + repeat, 150)
    assert merge_reads(pair).length == 60
    assert merge_reads(pair, profile=profile).reason == "adapter_mismatch"


def test_a_profile_of_version_1_has_no_error_model_and_works(sample, profile, tmp_path):
    content = json.loads(profile.read_text()) | {"format_version": 1}
    del content["error_model"]
    (tmp_path / "old.json").write_text(json.dumps(content))
    old, new = (parse(run(sample.interleaved, "--profile", path).stdout) for path in (tmp_path / "old.json", profile))
    assert [(read.name, len(read.bases)) for read in old] == [(read.name, len(read.bases)) for read in new]
