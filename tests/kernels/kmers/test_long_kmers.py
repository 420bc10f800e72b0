"""K-mers whose planes take two words."""

import collections
import ctypes
import random

import pytest

import streammerge
from benchmarks.simulate import reverse_complement
from streammerge.layout.kmer_structures import MAX_COUNT
from streammerge.run.kmers import counting as kmer_counting
from tests.kernels.kmers.shotgun import cover, judge, miscall, probe, substitute
from tests.support import Read, error_of, interleaved, parse, random_bases, run

GENOME = random_bases(1500, seed=5)
READ = 150
COVER = cover(GENOME, read=READ)
long_sizes = pytest.mark.parametrize("size", [63, 64, 66, 81, 93, 124, 127])


def counts_in_the_table(path, size, monkeypatch):
    counts, count_kmers = [], kmer_counting.count_kmers

    async def count_and_look(passes, engine, *more):
        await count_kmers(passes, engine, *more)
        table = memoryview(ctypes.string_at(engine.ring.table_address, engine.plan.table)).cast("Q")
        counts.extend(entry & MAX_COUNT for entry in filter(None, table))

    monkeypatch.setattr(kmer_counting, "count_kmers", count_and_look)
    streammerge.merge(path, extend=1, kmer_size=size, workers=1)
    return counts


@long_sizes
def test_counts_are_exact(tmp_path, monkeypatch, size):
    """Reads of every length, from both strands of a genome with a palindrome and a run of As. Some have an error."""
    rng, reads = random.Random(size), []
    genome = GENOME[:200] + reverse_complement(GENOME[100:200]) + GENOME[300:400] + b"A" * 140 + GENOME[400:500]
    for _ in range(600):
        start = rng.randrange(len(genome) - 50)
        bases = genome[start : start + rng.randint(1, 260)]
        place = rng.randrange(len(bases))
        bases = rng.choice([bases, substitute(bases, place), bases[:place] + b"N" + bases[place + 1 :]])
        reads.append(Read(b"read", rng.choice([bases, reverse_complement(bases)]), b"F" * len(bases)))
    (tmp_path / "reads.fq").write_bytes(interleaved([reads]))
    kmers = (read.bases[at : at + size] for read in reads for at in range(len(read.bases) - size + 1))
    expected = collections.Counter(min(kmer, reverse_complement(kmer)) for kmer in kmers if b"N" not in kmer)
    assert sorted(counts_in_the_table(tmp_path / "reads.fq", size, monkeypatch)) == sorted(expected.values())


@long_sizes
def test_gaps_are_bridged_on_both_strands(tmp_path, size):
    fragments = {length: GENOME[length : 2 * length] for length in (250, 298, 300, 301, 350, 400, 401)}
    fragments[350] = reverse_complement(fragments[350])
    probes = [probe(fragment, b"%d" % length, READ) for length, fragment in fragments.items()]
    verdicts = judge(tmp_path, COVER, probes, "--extend", 50, "--kmer-size", size, "--kmer-filter", 2)
    assert verdicts.pop("401").merged is None
    assert [verdict.merged.bases for verdict in verdicts.values()] == [fragments[int(name)] for name in verdicts]
    assert [verdict.reason for verdict in verdicts.values()] == ["overlapped"] + ["bridged"] * 5


@pytest.mark.parametrize(("size", "is_bridged"), [(62, False), (81, False), (93, True), (124, True)])
def test_a_longer_k_sees_through_a_longer_repeat(tmp_path, size, is_bridged):
    """The gap holds two stretches of 85 bases that also occur elsewhere, so a short k stops at each."""
    genome = GENOME[:1100] + GENOME[455:540] + GENOME[1100:1300] + GENOME[560:645] + GENOME[1300:]
    probes = [probe(genome[300:800], read=READ)]
    merged = judge(tmp_path, cover(genome, read=READ), probes, "--extend", 100, "--kmer-size", size)["probe"].merged
    assert (merged and merged.bases) == (genome[300:800] if is_bridged else None)


def test_a_tandem_repeat_is_not_collapsed(tmp_path):
    genome = GENOME[:500] + random_bases(45, seed=7) * 5 + GENOME[500:1000]
    probes = [probe(genome[start : start + 390], b"%d" % start, READ) for start in range(200, 520, 10)]
    verdicts = judge(tmp_path, cover(genome, read=READ), probes, "--extend", 50, "--kmer-size", 81)
    assert {len(verdict.merged.bases) for verdict in verdicts.values() if verdict.merged} == {390}


def test_correction(tmp_path):
    first, second = probe(GENOME[500:784], read=READ)
    damaged = [(miscall(miscall(first, 138), 146), miscall(miscall(second, 139), 147))]
    assert judge(tmp_path, COVER, damaged)["probe"].merged is None
    assert (
        judge(tmp_path, COVER, damaged, "--kmer-correct", "--kmer-size", 124)["probe"].merged.bases == GENOME[500:784]
    )


def test_a_mate_shorter_than_k_is_reached_from_the_other(tmp_path):
    pair = probe(GENOME[500:760], read=READ)[0], probe(GENOME[500:760], read=70)[1]
    assert judge(tmp_path, COVER, [pair], "--extend", 50, "--kmer-size", 93)["probe"].merged.bases == GENOME[500:760]


def test_reads_shorter_than_k_merge_as_without_kmers_and_get_a_notice():
    reads = interleaved([*cover(GENOME), probe(GENOME[:170]), probe(GENOME[300:540])])
    done = run("-q", "--extend", 50, "--kmer-correct", "--kmer-filter", 2, "--kmer-size", 101, stdin=reads)
    assert done.stdout == run(stdin=reads).stdout and parse(done.stdout)[-1].bases == GENOME[:170]
    assert b"100% of the pairs have no k-mer" in done.stderr
    assert b"no k-mer" not in run("-q", "--extend", 50, "--kmer-size", 100, stdin=reads).stderr


def test_a_k_that_is_too_long_is_refused():
    assert "11 to 127" in error_of("--extend", 50, "--kmer-size", 128, status=2)
    assert "k= must be" in error_of("bbmerge", "in=stdin.fq", "rem", "k=128", status=2)
