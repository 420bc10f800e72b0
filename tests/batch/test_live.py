"""Samples are merged while their files grow, and end up as an ordinary batch would leave them."""

import contextlib
import gzip
import itertools
import json
import os
import random
import shutil
import subprocess
import time
import zlib

import pytest

from streammerge.batch import folder_watch
from streammerge.batch.folder_watch import FolderWatch
from streammerge.batch.growth import Point, rates_of, with_point
from streammerge.batch.live.lanes import states_of
from streammerge.files.growing import KnownBytes
from tests.batch.following import (
    PATIENCE,
    append,
    assert_same_as_a_batch_afterwards,
    finish,
    following,
    wait_for,
    write_pair,
)
from tests.batch.test_command import summary_of
from tests.stream.support import COMPRESSORS, bgzf_member
from tests.support import COMMAND, Read, environment, error_of, fastq, needs_programs, parse, run

LANE = "{}_S1_L00{}_R{{}}_001.fastq.gz"


def one_member(texts):
    packer = zlib.compressobj(1, wbits=31)
    return [packer.compress(text) + packer.flush(zlib.Z_SYNC_FLUSH) for text in texts] + [packer.flush()]


# Each gives pieces that decode to the texts, and then what closes the file.
PACKERS = {
    "plain": lambda texts: [*texts, b""],
    "member": one_member,
    "members": lambda texts: [*map(gzip.compress, texts), b""],
    "bgzf": lambda texts: [*map(bgzf_member, texts), bgzf_member(b"")],
    "bcl2fastq": lambda texts: [*map(bgzf_member, texts), b""],
    "xz": lambda texts: [*map(COMPRESSORS["xz"], texts), b""],
    "zstd": lambda texts: [*map(COMPRESSORS["zstd"], texts), b""],
    "bzip2": lambda texts: [*map(COMPRESSORS["bzip2"], texts), b""],
}


class Writer:
    """Writes one lane's files, a hundred pairs at a time."""

    def __init__(self, folder, pattern, pairs, form="member"):
        folder.mkdir(exist_ok=True)
        self.files = [folder / pattern.format(mate + 1) for mate in range(2)]
        hundreds = [pairs[at : at + 100] for at in range(0, len(pairs), 100)]
        self._pieces = [PACKERS[form]([fastq(pair[mate] for pair in each) for each in hundreds]) for mate in range(2)]

    def write(self, hundreds=None, mates=(0, 1)):
        for mate in mates:
            pieces = self._pieces[mate]
            append(self.files[mate], b"".join(pieces[:hundreds]))
            del pieces[:hundreds]


def report_of(out, name):
    return json.loads((out / f"{name}.json").read_text())


@pytest.fixture
def places(tmp_path):
    return tmp_path / "run", tmp_path / "out", tmp_path / "done"


def test_every_kind_of_compression_shows_as_it_grows(sample, places):
    folder, out, marker = places
    writers = [Writer(folder, form + "_R{}.fq", sample.pairs[:500], form) for form in PACKERS]
    with following(folder, out, "--until", marker) as process:
        for hundreds in (1, 2):
            for writer in writers:
                writer.write(1)
            wait_for(process, out, **dict.fromkeys(PACKERS, 100 * hundreds))
        for form in PACKERS:
            report, reads = report_of(out, form), parse((out / f"{form}.merged.fastq").read_bytes())
            assert (report["status"], report["pairs"], report["merged"]) == ("running", 200, len(reads))
        inodes = {path.name: path.stat().st_ino for path in out.glob("*.fastq")}
        for writer in writers:
            writer.write()
        marker.touch()
        assert "truncated" not in finish(process)
    assert inodes == {path.name: path.stat().st_ino for path in out.glob("*.fastq")}  # so none was merged again
    assert_same_as_a_batch_afterwards(folder, out)


OPTIONS = [
    ["-z", "--keep-unmerged", "--keep-discarded", "--min-length", 150, "--full-reports"],
    ["--primer1", "ACGTTGCAAGGT", "--primer2", "TTGACCAGTCCA", "--keep-untrimmed", "--join-unmerged", 5],
    ["--method", "flash", "-j", 1, "-m", "80M"],
]


@pytest.mark.parametrize("options", OPTIONS, ids=lambda options: options[0])
def test_lanes_grow_together_and_in_any_order(sample, places, options):
    folder, out, marker = places
    lanes = [Writer(folder, LANE.format("A", n + 1), sample.pairs[n * 700 : n * 700 + 700]) for n in range(3)]
    with following(folder, out, "--until", marker, *options) as process:
        lanes[2].write(2)
        wait_for(process, out, A=200)
        lanes[0].write(3, mates=[0])  # its R2 has yet to come
        lanes[2].write(1)
        wait_for(process, out, A=300)
        lanes[0].write(1, mates=[1])
        lanes[1].write(2)
        wait_for(process, out, A=600)
        for lane in lanes:
            lane.write()
        wait_for(process, out, A=2100)
        history = report_of(out, "A")["batch"]["live"]["growth"]
        marker.touch()
        finish(process)
    assert history[0][1] == 200 and [point[1] for point in history] == sorted(point[1] for point in history)
    assert_same_as_a_batch_afterwards(folder, out, *options)


def test_reports_sample_long_lanes_as_an_ordinary_batch_does(sample, places):
    folder, out, marker = places
    flat = [tuple(Read(read.name, read.bases, b"?" * len(read.bases)) for read in pair) for pair in sample.pairs]
    with following(folder, out, "--until", marker, "--full-reports") as process:
        write_pair(folder, "A_S1_L002_R{}_001.fastq", (sample.pairs * 9)[:23_000])
        wait_for(process, out, A=23_000)
        write_pair(folder, "A_S1_L001_R{}_001.fastq", (flat * 9)[:21_000])
        marker.touch()
        assert "qualities are flat" in finish(process)
    assert_same_as_a_batch_afterwards(folder, out, "--full-reports")


@pytest.mark.parametrize("change", ["replaced", "shrunk", "overwritten", "edited early on", "output deleted"])
def test_a_file_that_changes_otherwise_than_by_growing(sample, places, change):
    folder, out, marker = places
    write_pair(folder, "A_R{}.fq", sample.pairs[:300])
    with following(folder, out, "--until", marker) as process:
        wait_for(process, out, A=300)
        if change == "replaced":
            write_pair(folder.parent / "new", "A_R{}.fq", sample.pairs[1000:1400])
            for file in (folder.parent / "new").iterdir():
                file.replace(folder / file.name)
        elif change in ("shrunk", "overwritten"):
            write_pair(folder, "A_R{}.fq", sample.pairs[:200] if change == "shrunk" else sample.pairs[1000:1400])
        else:
            if change == "output deleted":
                (out / "A.merged.fastq").unlink()
            for mate, read in enumerate(sample.pairs[0]):
                with open(folder / f"A_R{mate + 1}.fq", "r+b", buffering=0) as file:
                    more = fastq(pair[mate] for pair in sample.pairs[300:400])
                    start = fastq([read._replace(bases=b"N" * len(read.bases))]) * (change == "edited early on")
                    file.write(start + (folder / f"A_R{mate + 1}.fq").read_bytes()[len(start) :] + more)
        wait_for(process, out, A=200 if change == "shrunk" else 400)
        marker.touch()
        finish(process)
    assert_same_as_a_batch_afterwards(folder, out)


@pytest.mark.parametrize("damage", [b"\0" * 500, b"@lone\nACGT\n+\nIIII\n"], ids=["zeros", "extra read"])
def test_damage_in_the_middle_is_shown_at_once_and_fails_the_sample_at_the_end(sample, places, damage):
    folder, out, marker = places
    bad, good = (Writer(folder, name + "_R{}.fq", sample.pairs[:400], "plain") for name in ("bad", "good"))
    bad.write(2)
    append(bad.files[0], damage)
    bad.write(1)
    good.write()
    with following(folder, out, "--until", marker) as process:
        wait_for(process, out, bad="record 201", good=400)
        assert summary_of(out)["bad"]["pairs"] == "200" and "record 201" in (out / "summary.html").read_text()
        bad.write()
        marker.touch()
        assert "record 201" in finish(process, status=1)
    assert_same_as_a_batch_afterwards(folder, out, status=1)


@pytest.mark.parametrize("seed", range(4))
def test_kills_at_random_moments(sample, places, seed):
    """A run is killed as soon as a random one of its files has changed, which is in the middle of a turn."""
    (folder, out, marker), chance, counts = places, random.Random(seed), {}
    options = "--until", marker, "--keep-unmerged", *["-z"] * (seed % 2)
    writers = [
        Writer(folder, LANE.format(name, lane), chance.sample(sample.pairs, 1500), chance.choice(list(PACKERS)[:5]))
        for name in "ABC"
        for lane in (1, 2)
    ]

    def sizes():
        return {name: states_of([out / name])[0] for name in os.listdir(out) if name[0] in "ABC"}

    out.mkdir()
    for number in range(6):
        for writer in writers:
            writer.write(chance.randint(1, 2), mates=chance.choice([(0, 1), (0, 1), (0,), (1,)]) if number else (0, 1))
        writers[number].write(3)
        if number == 5:  # this run is killed while it completes the samples
            for writer in writers:
                writer.write()
            marker.touch()
        before, changes, deadline = sizes(), chance.randint(1, 9), time.monotonic() + 3
        with following(folder, out, *options) as process:
            while (
                process.poll() is None
                and time.monotonic() < deadline
                and len(sizes().items() - before.items()) < changes
            ):
                pass
        now = {path.stem: json.loads(path.read_text())["pairs"] for path in out.glob("[ABC].json")}
        assert number == 5 or all(now.get(name, 0) >= pairs for name, pairs in counts.items())
        counts = now
    run("batch", folder, "-o", out, *(["--follow", *options] if seed < 2 else options[2:]))
    for left in [*out.glob(".*.lock"), *out.glob(".*.part")]:  # by a kill after the last sample was complete
        left.unlink()
    assert_same_as_a_batch_afterwards(folder, out, *options[2:])


def test_after_a_kill_nothing_is_merged_again(sample, places):
    """The stored count of seconds stands for work that only the first run can have done."""
    folder, out, marker = places
    first, second = (Writer(folder, LANE.format("A", lane), sample.pairs[:400]) for lane in (1, 2))
    first.write()
    second.write(2)
    with following(folder, out, "--until", marker) as process:
        wait_for(process, out, A=600)
    (out / "A.json").write_text(json.dumps(report_of(out, "A") | {"seconds": 1000}))
    (out / ".A.json.0a1b2c3d.part").touch()
    second.write()
    marker.touch()
    run("batch", folder, "-o", out, "--follow", "--until", marker)
    assert report_of(out, "A")["seconds"] > 1000
    assert_same_as_a_batch_afterwards(folder, out)


def test_a_sample_keeps_its_reads_when_a_second_lane_changes_its_name(sample, places):
    folder, out, marker = places

    def in_lane(lane):
        names = (b"AV1:7:FC:%d:1101:%d:1 1:N:0:ACGTACGT" % (lane, number) for number in range(200))
        return [
            tuple(read._replace(name=name) for read in pair) for name, pair in zip(names, sample.pairs, strict=False)
        ]

    write_pair(folder, "oak_L1_R{}.fq", in_lane(1))
    with following(folder, out, "--until", marker) as process:
        wait_for(process, out, oak_L1=200)
        inode = (out / "oak_L1.merged.fastq").stat().st_ino
        write_pair(folder, "oak_L2_R{}.fq", in_lane(2))
        wait_for(process, out, oak=400)
        marker.touch()
        finish(process)
    assert (out / "oak.merged.fastq").stat().st_ino == inode
    assert_same_as_a_batch_afterwards(folder, out)


def test_finished_reads_stay_until_there_are_as_many_new_ones(sample, places):
    folder, out, marker = places
    write_pair(folder, "A_R{}.fq", sample.pairs[:300])
    write_pair(folder, "B_S1_L001_R{}_001.fq", sample.pairs[:300])
    run("batch", folder, "-o", out)
    before = (out / "A.merged.fastq").read_bytes()
    (out / "summary.html").unlink()
    write_pair(folder, "A_R{}.fq", sample.pairs[:100], lambda text: text + b"damage\n" * 9)
    write_pair(folder, "B_S1_L002_R{}_001.fq", sample.pairs[:50])
    with following(folder, out, "--until", marker) as process:
        wait_for(process, out, A=100, B=350)
        assert report_of(out, "B")["pairs"] == 350
        marker.touch()
        finish(process, status=1)
    assert (out / "A.merged.fastq").read_bytes() == before and not list(out.glob(".*"))


def test_samples_take_turns_when_the_memory_and_descriptors_are_few(sample, places):
    folder, out, marker = places
    names = [f"s{number}" for number in range(60)]
    writers = [Writer(folder, LANE.format(name, lane), sample.pairs[:200]) for name in names for lane in (1, 2)]
    command = ["bash", "-c", 'ulimit -n 64 && exec "$@"', "bash", *COMMAND, "batch", folder, "-o", out, "-m", "85M"]
    with subprocess.Popen(
        [*command, "--follow", "--until", marker], env=environment(), stderr=subprocess.PIPE
    ) as process:
        try:
            for pairs in (200, 400):
                for writer in writers:
                    writer.write(1 if pairs == 200 else None)
                wait_for(process, out, **dict.fromkeys(names, pairs))
            marker.touch()
            finish(process)
        finally:
            process.kill()
    assert max(report_of(out, name)["peak_memory"] for name in names) < 85 << 20
    assert_same_as_a_batch_afterwards(folder, out, "-m", "85M")


def test_options_that_need_a_whole_sample_wait_for_it(sample, places):
    folder, out, marker = places
    write_pair(folder, "A_R{}.fq", sample.pairs[:300])
    with following(folder, out, "--until", marker, "--extend", 20) as process:
        wait_for(process, out, A="--extend needs the whole sample")
        assert "needs the whole sample" in (out / "summary.html").read_text() and not list(out.glob("A.*"))
        marker.touch()
        finish(process)
    assert_same_as_a_batch_afterwards(folder, out, "--extend", 20)
    with following(folder, out, "--head", 120) as process:  # with no end, it cannot wait for one
        time.sleep(0.5)
        deadline = time.monotonic() + PATIENCE
        while report_of(out, "A")["pairs"] != 120:
            assert process.poll() is None and time.monotonic() < deadline
            time.sleep(0.1)


def test_its_own_files_do_not_keep_a_folder_from_being_idle(tmp_path, monkeypatch):
    clock, watch = [0], FolderWatch(str(tmp_path), str(tmp_path / "."), None, 10)
    monkeypatch.setattr(folder_watch.time, "monotonic", lambda: clock[0])
    (tmp_path / "A_R1.fq").touch()
    for clock[0] in (0, 6, 12):
        for name in ("summary.html", "summary.tsv", "A.json", "A.merged.fastq", ".A.lanes"):
            append(tmp_path / name, b"more")
        watch.look()
    assert watch.has_ended


def test_a_lane_of_pipes_is_left_for_the_end(sample, places):
    folder, out, marker = places
    write_pair(folder, "A_S1_L001_R{}_001.fq", sample.pairs[:100])
    write_pair(folder.parent, "late_{}", sample.pairs[100:300])
    with contextlib.ExitStack() as stack:
        for mate in (1, 2):
            os.mkfifo(pipe := folder / f"A_S1_L002_R{mate}_001.fq")
            writer = stack.enter_context(subprocess.Popen(["cp", folder.parent / f"late_{mate}", pipe]))
            stack.callback(writer.kill)
        process = stack.enter_context(following(folder, out, "--until", marker))
        wait_for(process, out, A="pipes")
        marker.touch()
        finish(process)
    assert report_of(out, "A")["pairs"] == 300


def test_a_sample_goes_on_through_what_is_only_passing(sample, places):
    """A lane that has no R2 yet, and a folder that is away for a moment."""
    folder, out, marker = places
    first, second = (Writer(folder, LANE.format("A", lane), sample.pairs[:200]) for lane in (1, 2))
    first.write()
    second.write(mates=[0])
    with following(folder, out, "--until", marker) as process:
        wait_for(process, out, A=200)
        os.link(out / "A.merged.fastq", kept := folder.parent / "kept")
        second.write(mates=[1])
        wait_for(process, out, A=400)
        away = folder.rename(folder.parent / "away")
        wait_for(process, out, A="A_S1_L001")
        away.rename(folder)
        marker.touch()
        finish(process)
    assert kept.samefile(out / "A.merged.fastq")
    assert_same_as_a_batch_afterwards(folder, out)


def test_two_runs_cannot_follow_into_one_folder(sample, places):
    folder, out, _ = places
    write_pair(folder, "A_R{}.fq", sample.pairs[:100])
    with following(folder, out) as process:
        wait_for(process, out, A=100)
        for flags in (["--follow"], []):
            assert "another batch is writing" in error_of("batch", folder, "-o", out, "-q", *flags, status=1)


def test_the_marker(sample, places):
    folder, out, _ = places
    (folder / "Analysis" / "1").mkdir(parents=True)
    (folder / "CopyComplete.txt").touch()
    said = run("batch", folder, "-o", out, "--follow", "--until", folder / "CopyComplete.txt", status=1).stderr
    assert b"long before the FASTQ files" in said and b"came before any reads" in said
    write_pair(folder, "A_R{}.fq", [])
    assert b"before any reads" in run("batch", folder, "-o", out, "--follow", "--until", folder / "Copy*").stderr
    shutil.rmtree(out)
    write_pair(folder, "A_R{}.fq", sample.pairs[:100])
    pattern = folder / "Analysis" / "*" / "CopyComplete.txt"
    with following(folder, out, "--until", pattern) as process:
        wait_for(process, out, A=100)
        (folder / "Analysis" / "1" / "CopyComplete.txt").touch()
        assert "before" not in finish(process)
    alone = run(folder / "A_R1.fq", folder / "A_R2.fq", "-q", "--follow", "--until", pattern)
    assert alone.stdout == (out / "A.merged.fastq").read_bytes() and not alone.stderr


def test_progress_towards_a_target(sample, places):
    folder, out, marker = places
    slow, done = (Writer(folder, name + "_R{}.fq", sample.pairs[:1000], "plain") for name in ("slow", "done"))
    done.write()
    with following(folder, out, "--until", marker, "--target-reads", 500) as process:
        for pairs in (100, 200):
            slow.write(1)
            wait_for(process, out, slow=pairs, done=1000)
        rows = summary_of(out)
        assert float(rows["slow"]["percent_of_target"]) == int(rows["slow"]["merged"]) / 5
        assert int(rows["slow"]["seconds_to_target"]) > 0 and not rows["done"]["seconds_to_target"]
        qualities = b"".join(read.qualities for pair in sample.pairs[:200] for read in pair)
        assert rows["slow"]["percent_q30"] == f"{100 * sum(q >= 33 + 30 for q in qualities) / len(qualities):.2f}"
        while "left" not in (page := (out / "summary.html").read_text().partition("<body>")[2]):
            assert process.poll() is None
        assert "1 of 2 at target" in page and "reached" in page and "<polyline" in page
    assert "at least 1" in error_of("batch", folder, "-o", out, "--target-reads", 0, status=2)


@needs_programs("chromium")
def test_a_page_that_nobody_updates_says_so(sample, places):
    folder, out, _ = places
    write_pair(folder, "A_R{}.fq", sample.pairs[:100])
    with following(folder, out) as process:
        wait_for(process, out, A=100)

    def headline(age):
        page, then = (
            (out / "summary.html").read_text(),
            time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() - age)),
        )
        start = page.index('datetime="') + len('datetime="')
        (out / "aged.html").write_text(page[:start] + then + page[start + len(then) :])
        browser = ["chromium", "--headless", "--no-sandbox", f"--user-data-dir={out / 'browser'}", "--dump-dom"]
        shown = subprocess.run([*browser, out / "aged.html"], capture_output=True, text=True, check=True).stdout
        return shown.partition("<h1>")[2].partition("</h1>")[0]

    assert headline(-60).startswith("Still running")
    assert headline(610).startswith("Not updated for 10 minutes")


def test_the_rate_is_the_present_one_however_long_the_run():
    points = []
    for second in range(0, 36_000, 3):  # 10 pairs a second, and 100 in the last five minutes
        pairs = 10 * second + 90 * max(second - 35_700, 0)
        points = with_point(points, Point(second, pairs, pairs // 2))
    assert (
        len(points) <= 32 and points[0].time == 0 and rates_of(points, points[-1].time) == pytest.approx((100, 50), 0.1)
    )
    assert max(later.time - earlier.time for earlier, later in itertools.pairwise(points)) < 36_000 / 5
    assert rates_of(points, 40_000) == (0, 0)


def test_known_bytes_pass_over_what_is_read_again(tmp_path):
    known, content = KnownBytes(), random.Random(1).randbytes(3000)
    for start, end in ((0, 900), (0, 500), (500, 2000)):
        known.see(content[start:end], start)
    assert (known.size, known.checksum) == (2000, zlib.crc32(content[:2000]))
    for changed, expected in ((content, True), (content[:1999], False), (b"x" + content[1:], False)):
        (tmp_path / "file").write_bytes(changed)
        assert known.are_start_of(tmp_path / "file") is expected
