import gzip
import json
import os
import pty
import subprocess

import pytest

from benchmarks.simulate import reverse_complement, true_length
from streammerge import __version__
from tests.support import (
    COMMAND,
    ROOT,
    SHARED,
    environment,
    error_of,
    interleaved,
    needs_shared,
    pair_from,
    parse,
    random_bases,
    run,
)

FRAGMENT = random_bases(150)


def merge(pairs, *arguments):
    return parse(run("-q", *arguments, stdin=interleaved(pairs)).stdout)


def changed(read, at, base=None, quality=None):
    bases, qualities = bytearray(read.bases), bytearray(read.qualities)
    bases[at] = base or reverse_complement(bases[at : at + 1])[0]
    qualities[at] = 33 + quality if quality is not None else qualities[at]
    return read._replace(bases=bytes(bases), qualities=bytes(qualities))


def test_every_pair_is_accounted_for_in_order(sample, tmp_path):
    names = {"-o": "m.fq.gz", "-u": "u1.fq", "-U": "u2.fq", "--discarded": "d.fq", "--json": "run.json"}
    files = [item for flag, name in names.items() for item in (flag, tmp_path / name)]
    assert run(sample.r1, sample.r2, *files, "--min-length", 100).stdout == b""
    merged = parse(gzip.decompress((tmp_path / "m.fq.gz").read_bytes()))
    first, second, discarded = (parse((tmp_path / name).read_bytes()) for name in ("u1.fq", "u2.fq", "d.fq"))
    merged_names, discarded_reads = {read.name for read in merged}, set(discarded)
    assert [read.name for read in merged] == [pair[0].name for pair in sample.pairs if pair[0].name in merged_names]
    rest = [pair for pair in sample.pairs if pair[0].name not in merged_names]
    assert list(zip(first, second, strict=True)) == [pair for pair in rest if pair[0] not in discarded_reads]
    assert discarded == [read for pair in rest if pair[0] in discarded_reads for read in pair]
    report = json.loads((tmp_path / "run.json").read_text())
    counts = [report[key] for key in ("pairs", "merged", "unmerged", "discarded")]
    assert counts == [5000, len(merged), len(first), len(discarded) // 2]
    assert min(counts) > 0


def test_merges_are_right(sample):
    merged = parse(run(sample.r1, sample.r2).stdout)
    overlapping = sum(true_length(first.name) <= 290 for first, _ in sample.pairs)
    correct = sum(len(read.bases) == true_length(read.name) for read in merged)
    assert correct >= 0.98 * overlapping
    assert len(merged) - correct <= 3


@needs_shared
@pytest.mark.timeout(600)
def test_the_scoreboard_holds():
    board = subprocess.run([SHARED / "scoreboard", *COMMAND, "-q"], env=environment(), capture_output=True, text=True)
    assert board.returncode == 0, board.stdout + board.stderr


def test_fasta_output(tmp_path):
    merge([pair_from(FRAGMENT, name=b"a b")], "-o", tmp_path / "merged.fa")
    assert (tmp_path / "merged.fa").read_bytes() == b">a b\n%s\n" % FRAGMENT


def test_gzip_on_standard_output():
    assert parse(gzip.decompress(run("-z", stdin=interleaved([pair_from(FRAGMENT)])).stdout))[0].bases == FRAGMENT


def test_head(sample):
    assert run(sample.r1, sample.r2, "--head", 1500).stdout == run(stdin=interleaved(sample.pairs[:1500])).stdout


def test_the_better_base_wins_a_conflict():
    first, second = pair_from(FRAGMENT)
    pair = changed(first, 70, quality=10), second
    (read,) = merge([pair])
    assert read.bases == FRAGMENT
    assert [quality - 33 for quality in (read.qualities[0], read.qualities[69], read.qualities[70])] == [37, 41, 29]
    assert merge([pair], "--consensus", "posterior")[0].qualities[70] - 33 == 27
    assert merge([pair], "--n-at-conflicts")[0].bases == FRAGMENT[:70] + b"N" + FRAGMENT[71:]


@pytest.mark.parametrize(("cap", "expected"), [(30, {30}), (60, {37, 60}), (93, {37, 79})])
def test_max_quality(cap, expected):
    assert {quality - 33 for quality in merge([pair_from(FRAGMENT)], "--max-quality", cap)[0].qualities} == expected


@pytest.mark.parametrize(
    ("flag", "passing", "failing"),
    [
        ("--min-overlap", 50, 51),
        ("--min-length", 150, 151),
        ("--max-length", 150, 149),
        ("--max-n", 1, 0),
        ("--max-expected-errors", 0.7, 0.6),
        ("--confidence", 0.999, 1),
    ],
)
def test_each_limit_is_exact(flag, passing, failing):
    first, second = pair_from(FRAGMENT)
    pair = changed(first, 3, ord("N"), quality=2), second
    assert [len(merge([pair], flag, limit)) for limit in (passing, failing)] == [1, 0]


def test_trim_quality_rescues_a_pair_and_leaves_a_failure_whole(tmp_path):
    def spoil(read):
        return read._replace(bases=read.bases[:60] + random_bases(40, read.bases[0]), qualities=b"F" * 60 + b"5" * 40)

    rescued, hopeless = (tuple(map(spoil, pair_from(random_bases(length)))) for length in (105, 300))
    assert merge([rescued]) == []
    (read,) = merge([rescued, hopeless], "--trim-quality", 25, "-u", tmp_path / "u.fq")
    assert read.bases == random_bases(105)
    assert tuple(parse((tmp_path / "u.fq").read_bytes())) == hopeless


@pytest.mark.parametrize("method", ["bayes", "flash", "pear", "bbmerge", "ngmerge"])
def test_join_unmerged_leaves_a_bad_overlap_alone(method):
    apart = pair_from(random_bases(260), name=b"apart")
    first, second = pair_from(random_bases(120, 1), name=b"bad")
    for at in range(21, 100, 3):
        first = changed(first, at)
    reads = merge([apart, (first, second)], "--join-unmerged", 7, "--max-n", 0, "--method", method)
    joined = [read for read in reads if b"N" in read.bases]
    assert [read.bases for read in joined] == [apart[0].bases + b"N" * 7 + reverse_complement(apart[1].bases)]
    assert joined[0].qualities == b"F" * 100 + b"!" * 7 + b"F" * 100


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--confidence", "2"], "from 0 to 1"),
        (["--confidence", "nan"], "from 0 to 1"),
        (["--memory", "lots"], "like 160M"),
        (["--method", "best"], "one of bayes"),
        (["--adapter1", "adapters.fa"], "sequence of A, C, G, T"),
        (["-U", "u2.fq"], "add -u"),
        (["-j", "0"], "at least 1"),
        (["-p", "x=1"], "no parameter 'x'"),
        (["--until", "done"], "add --follow"),
        (["--frobnicate"], "--help"),
        (["a", "b", "c"], "streammerge batch"),
    ],
)
def test_usage_errors(arguments, words):
    assert words in error_of(*arguments, status=2)


def test_help_fits_a_screen_and_starts_with_examples():
    text = run("--help").stdout.decode()
    assert text.startswith("Examples:")
    assert len(text.splitlines()) <= 40


@pytest.mark.parametrize("command", ["merge", "trim", "correct", "learn", "batch"])
def test_the_manual_has_every_option(command):
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    flags = {word.rstrip(",") for word in run(command, "--help-all").stdout.decode().split() if word.startswith("--")}
    assert len(flags) > 5
    assert {flag for flag in flags if flag not in manual} == set()


def test_version():
    assert run("--version").stdout.decode() == f"streammerge {__version__}\n"


def test_quiet_and_redirected_runs_show_no_progress(sample):
    assert run("-q", sample.interleaved).stderr == b""
    assert b"\r" not in run(sample.interleaved).stderr


def test_a_terminal_shows_progress(sample):
    controller, terminal = pty.openpty()
    with subprocess.Popen(
        COMMAND, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=terminal, env=environment()
    ) as process:
        process.stdin.write(sample.interleaved.read_bytes())
        process.stdin.flush()
        shown = b""
        while b"5,000 pairs" not in shown or b"% merged" not in shown:
            shown += os.read(controller, 1000)
    os.close(controller)
    os.close(terminal)
    assert process.returncode == 0
