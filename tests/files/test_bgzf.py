"""BGZF that the workers inflate gives what gzip that is read piece by piece gives, however it is damaged."""

import gzip
import io
import itertools
import random
import struct

import pytest

from streammerge.files import bgzf as bgzf_reading
from streammerge.stream.worker_pool import Pool
from tests.stream.support import Trickle, bgzf, bgzf_member, numbered_pairs, pieces_of
from tests.support import fastq, interleaved, parse

PAIRS = numbered_pairs(4000)
TEXT = interleaved(PAIRS)
MEMBER_TEXT = 30_000
MEMBERS = [bgzf_member(piece) for piece in [*pieces_of(TEXT, MEMBER_TEXT), b""]]
MIDDLE = 30  # a member well inside the second block


@pytest.fixture
def jobs(monkeypatch):
    """The compressed size of each run of members that is given to a worker."""
    sizes, submit = [], Pool.submit

    def counting(pool, slot, mailbox, at=0, size=0):
        sizes.extend([size] if size else [])
        return submit(pool, slot, mailbox, at, size)

    monkeypatch.setattr(Pool, "submit", counting)
    return sizes


@pytest.fixture(scope="module")
def clean(merge):
    return merge(TEXT)


def with_middle(*members):
    return b"".join([*MEMBERS[:MIDDLE], *members, *MEMBERS[MIDDLE + len(members) :]])


def stating(member, size=None, text=None):
    size_field = member[16:18] if size is None else struct.pack("<H", size - 1)
    return member[:16] + size_field + member[18:-4] + (member[-4:] if text is None else struct.pack("<I", text))


def flipped(member, at):
    changed = bytearray(member)
    changed[at] ^= 0x55
    return bytes(changed)


def test_the_workers_inflate_most_of_it(merge, clean, jobs, tmp_path):
    paths = tmp_path / "R1.gz", tmp_path / "R2.gz"
    for path, reads in zip(paths, zip(*PAIRS, strict=True), strict=True):
        path.write_bytes(bgzf(fastq(reads)))
    assert merge(*paths) == clean
    assert sum(jobs) > sum(path.stat().st_size for path in paths) / 2


@pytest.mark.parametrize("options", [{"head": 1500}, {"profile": "auto"}, {"method": "pear"}])
def test_part_of_it_and_several_passes(merge, jobs, options):
    assert merge(b"".join(MEMBERS), **options) == merge(TEXT, **options) and jobs


def test_damage_beyond_the_head_is_not_an_error(merge):
    pairs = TEXT[: MIDDLE * MEMBER_TEXT].count(b"\n") // 8
    assert merge(with_middle(flipped(MEMBERS[MIDDLE], -6)), head=pairs) == merge(TEXT, head=pairs)


@pytest.mark.parametrize("seed", range(6))
def test_any_mixture_of_members_in_reads_of_any_size(merge, clean, seed):
    rng, text, members = random.Random(seed), io.BytesIO(TEXT), [bgzf_member(b"")]
    while piece := text.read(rng.choice([1, 20, 3000, 60_000, 65_536])):
        members += [rng.choice([*[bgzf_member] * 12, gzip.compress])(piece), *[bgzf_member(b"")] * (rng.random() < 0.1)]
    content = b"".join(members) + bgzf_member(b"")
    assert merge(content) == merge(Trickle(content, (rng.randint(1, 70_000) for _ in itertools.count()))) == clean


def test_a_change_to_ordinary_gzip_midway(merge, clean, jobs):
    outcome = merge(b"".join(MEMBERS[:MIDDLE]) + gzip.compress(TEXT[MIDDLE * MEMBER_TEXT :], 1))
    assert outcome.merged == clean.merged and jobs


@pytest.mark.parametrize("change", [-100_000, -9, -1, 1, 9, len(MEMBERS[MIDDLE + 1]), 100_000])
def test_a_wrong_size_in_the_header_does_not_matter(merge, clean, change):
    """To gzip, it is only a remark."""
    size = min(max(len(MEMBERS[MIDDLE]) + change, 1), 1 << 16)
    assert merge(with_middle(stating(MEMBERS[MIDDLE], size=size))) == clean


def test_a_size_that_covers_two_equal_members_loses_neither(merge):
    text = interleaved(PAIRS[:50])
    member = bgzf_member(text)
    assert merge(member * 9 + stating(member, size=2 * len(member)) + bgzf(text * 30)) == merge(text * 40)


DAMAGE = {
    "data": lambda member: flipped(member, len(member) // 2),
    "checksum": lambda member: flipped(member, -6),
    "signature": lambda member: flipped(member, 0),
    "text stated too short": lambda member: stating(member, text=MEMBER_TEXT - 1),
    "text stated too long": lambda member: stating(member, text=MEMBER_TEXT + 1),
    "text stated empty": lambda member: stating(member, text=0),
    "text stated huge": lambda member: stating(member, text=(1 << 32) - 1),
    "cut, and the file goes on": lambda member: member[: len(member) // 2],
    "cut, with a size to match": lambda member: stating(member[:2000] + member[-8:], size=2008),
    "zeros in its place": lambda member: bytes(len(member)),
}


def assert_stops_in_the_middle_member(outcome, clean):
    written = len(parse(outcome.merged))
    assert clean.merged.startswith(outcome.merged)
    assert int(outcome.error.split(", record ")[1].split(":")[0]) in (2 * written + 1, 2 * written + 2)
    first, last = (TEXT[: member * MEMBER_TEXT].count(b"\n") // 8 for member in (MIDDLE, MIDDLE + 1))
    assert first <= written <= last


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_member_in_the_middle_of_a_block(merge, clean, jobs, monkeypatch, damage):
    content = with_middle(DAMAGE[damage](MEMBERS[MIDDLE]))
    outcome = merge.attempt(content)
    assert "corrupt" in outcome.error and jobs
    assert_stops_in_the_middle_member(outcome, clean)
    monkeypatch.setattr(bgzf_reading.BgzfReader, "_sizes_at", lambda self, start: None)
    assert merge.attempt(content) == outcome


@pytest.mark.parametrize("kept", [1, 17, 18, 3000, -8, -1])
def test_a_truncated_member_in_the_middle_of_a_block(merge, clean, jobs, kept):
    outcome = merge.attempt(b"".join(MEMBERS[:MIDDLE]) + MEMBERS[MIDDLE][:kept])
    assert "truncated. Copy or download" in outcome.error and jobs
    assert_stops_in_the_middle_member(outcome, clean)


def test_the_pairs_before_a_failed_read_are_written(merge, jobs):
    class Failing(io.BytesIO):
        def read1(self, most):
            if data := self.read(most):
                return data
            raise OSError("the disk has gone")

    outcome = merge.attempt(Failing(b"".join(MEMBERS[:MIDDLE])))
    assert "the disk has gone" in outcome.error and jobs
    assert len(parse(outcome.merged)) == TEXT[: MIDDLE * MEMBER_TEXT].count(b"\n") // 8
