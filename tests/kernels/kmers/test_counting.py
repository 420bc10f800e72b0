import asyncio
import collections
import ctypes
import json
import random
import re
import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest

from benchmarks import shotgun
from benchmarks.simulate import random_genome, true_length
from streammerge.layout.kmer_structures import ENTRIES, MAX_COUNT, TALLY_BITS, Graph, Parameters
from streammerge.layout.structures import Settings, Shared
from streammerge.run.kmers.spill import Spill
from tests.kernels.kmers.shotgun import cover, judge, probe
from tests.support import COMMAND, environment, error_of, interleaved, parse, random_bases, run

GENOME = random_bases(1000, seed=3)


def test_the_kmer_structures_fit_in_settings_and_pair():
    assert ctypes.sizeof(Graph) <= Shared.graph.size
    assert ctypes.sizeof(Parameters) <= Settings.extension.size


@pytest.mark.parametrize("size", [12, 31, 50])
def test_counts_are_exact_on_both_strands(tmp_path, size):
    """Four reads cross the junction, two on each strand. Its middle is its own reverse complement."""
    genome = GENOME[:495] + b"ACGTTAACGT" + GENOME[505:]
    tips = [probe(genome[403:503], b"left"), probe(genome[497:597], b"right")] * 5
    crossing = [probe(genome[450:550], b"crossing")] * 2
    reasons = []
    for least in (4, 5):
        flags = ("--kmer-filter", least, "--kmer-size", size, "--method", "flash", "--min-overlap", 6)
        reasons.append(judge(tmp_path, tips + crossing, [probe(genome[403:597])], *flags)["probe"].reason)
    assert reasons == ["overlapped", "unseen_kmers"]


@pytest.mark.parametrize(("least", "is_counted"), [(None, False), (0.04, False), (0.037, True), (0, True)])
def test_unlikely_kmers_are_not_counted(tmp_path, least, is_counted):
    """At quality 10, a k-mer of 31 is right with a probability of 0.038."""
    doubtful = [tuple(read._replace(qualities=b"+" * 100) for read in pair) for pair in cover(GENOME)]
    flags = ("--extend", 50, *([] if least is None else ["--kmer-probability", least]))
    assert bool(judge(tmp_path, doubtful, [probe(GENOME[300:540])], *flags)["probe"].merged) == is_counted


def test_a_kmer_with_an_n_is_never_counted(tmp_path):
    masked = cover(GENOME[:420] + b"N" + GENOME[421:])
    flags = ("--extend", 50, "--kmer-probability", 0)
    assert judge(tmp_path, masked, [probe(GENOME[300:540])], *flags)["probe"].merged is None


def test_a_bucket_keeps_its_most_frequent_keys(tmp_path):
    """The singletons all fall into one partition, and are too many to tally without dealing it again."""
    rng, buckets = random.Random(1), 64
    counts = {rng.getrandbits(64): rng.randint(2, 9) for _ in range(1000)} | {12345: MAX_COUNT + 5}
    keys = [key for key, count in counts.items() for _ in range(count)]
    keys += [rng.getrandbits(59) for _ in range(1 << TALLY_BITS)]
    rng.shuffle(keys)
    table = (ctypes.c_uint64 * (ENTRIES * buckets))()
    spill = Spill(ctypes.addressof(table), buckets, tmp_path)
    spill.write(memoryview((ctypes.c_uint64 * len(keys))(*keys)).cast("B"), None)
    assert not list(tmp_path.iterdir())
    asyncio.run(spill.fold(lambda fraction: None))
    spill.close()
    candidates = collections.defaultdict(list)
    for key, count in counts.items():
        candidates[key >> 58].append((min(count, MAX_COUNT), ctypes.c_int64(key << 17).value))
    for number, rivals in candidates.items():
        bucket = table[number * ENTRIES : (number + 1) * ENTRIES]
        kept = [(entry & MAX_COUNT, ctypes.c_int64(entry >> 17 << 17).value) for entry in bucket if entry]
        assert sorted(kept) == sorted(rivals)[-ENTRIES:]
        assert bool(bucket[0] >> 16 & 1) == (len(rivals) > ENTRIES)
    assert spill.lost == sum(max(len(rivals) - ENTRIES, 0) for rivals in candidates.values()) > 0
    assert spill.lost + spill.count_kept() == len(counts)


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """A library with more k-mers than the least budget holds, and its run in that budget."""
    genome = shotgun.Genome([random_genome(900_000, seed=4)], depth=9)
    reads = shotgun.sequence([genome], tmp_path_factory.mktemp("crowded") / "reads")
    arguments = (reads.r1, reads.r2, "-q", "--extend", 50, "--kmer-size", 31)
    least = int(re.search(r"needs (\d+)M", error_of(*arguments, "--memory", "1M", status=2))[1])
    return SimpleNamespace(arguments=arguments, least=least, done=run(*arguments, "--memory", f"{least}M"))


def lengths_of(done):
    merged = parse(done.stdout)
    wrong = {read.name for read in merged if len(read.bases) != true_length(read.name)}
    return len(merged) - len(wrong), wrong


def test_a_small_budget_merges_fewer_pairs_correctly_and_names_a_larger_one(crowded):
    enough = re.search(r"--memory (\d+M) would hold them", crowded.done.stderr.decode())[1]
    ample = run(*crowded.arguments, "--memory", enough)
    assert ample.stderr == b""
    (few, wrong_when_few), (many, wrong_when_many) = lengths_of(crowded.done), lengths_of(ample)
    assert 0 < few < many
    assert len(wrong_when_few) <= len(wrong_when_many)


def test_an_overflowing_table_gives_the_same_for_any_number_of_workers(crowded):
    """A budget with room for three workers would hold these k-mers, so the table is kept small by other means."""
    script = "import streammerge.run.kmers.plan as p, streammerge.cli.main as m; p._LARGEST_TABLE = 6 << 20; m.run()"
    command = [sys.executable, "-c", script, *map(str, crowded.arguments), "-j"]
    one, three = (subprocess.run([*command, count], capture_output=True, env=environment()) for count in "13")
    assert b"did not fit" in one.stderr and b"room for" not in three.stderr
    assert one.stdout and one.stdout == three.stdout


def test_a_pipe_gives_the_same_as_a_file_and_leaves_nothing(tmp_path):
    text = interleaved([*cover(GENOME), probe(GENOME[300:540])])
    (tmp_path / "reads.fq").write_bytes(text)
    (spool := tmp_path / "spool").mkdir()
    piped = run("--extend", 50, "--tmp-dir", spool, stdin=text).stdout
    assert piped == run(tmp_path / "reads.fq", "--extend", 50).stdout
    assert parse(piped)[-1].bases == GENOME[300:540]
    assert not list(spool.iterdir())


def test_a_killed_run_leaves_no_temporary_file(tmp_path):
    command = [*COMMAND, "--extend", "50", "--tmp-dir", tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, env=environment()) as process:
        process.stdin.write(interleaved(cover(GENOME)) * 100)  # more than a pipe holds, so it has been spooled
        process.stdin.flush()
        process.send_signal(signal.SIGKILL)
    assert not list(tmp_path.iterdir())


def test_refusals(tmp_path):
    reads = tmp_path / "reads.fq"
    reads.write_bytes(interleaved(cover(GENOME)))
    assert "twice" in error_of(reads, "--extend", 50, "--follow", status=2)
    assert "--tmp-dir" in error_of(reads, "--extend", 50, "--tmp-dir", tmp_path / "missing")


def test_a_damaged_record_ends_the_counting_pass():
    text = interleaved(cover(GENOME)) + b"@bad\nAC!T\n+\nFFFF\n" * 2
    assert "'!'" in error_of("--extend", 50, stdin=text)


def test_empty_input_and_reads_shorter_than_k():
    assert run("--extend", 50, "--kmer-correct", "--kmer-filter", 2).stdout == b""
    short = interleaved([probe(GENOME[:150])])
    short += b"@a\nACGT\n+\nFFFF\n@a\n\n+\n\n"
    assert len(parse(run("--extend", 50, "--kmer-correct", "--kmer-filter", 2, stdin=short).stdout)) == 1


def test_one_sample_of_a_batch_does_not_see_the_kmers_of_another(tmp_path):
    (folder := tmp_path / "in").mkdir()
    lone = [probe(GENOME[300:540])]
    for name, pairs in {"a": cover(GENOME) + lone, "b": lone, "c": cover(GENOME) + lone}.items():
        for mate in range(2):
            (folder / f"{name}_R{mate + 1}.fq").write_bytes(interleaved([pair[mate : mate + 1] for pair in pairs]))
    run("batch", folder, "-o", tmp_path / "out", "--extend", 50)
    reports = {path.name[0]: path.read_text() for path in (tmp_path / "out").rglob("[abc].*json")}
    assert {name: json.loads(text)["reasons"]["bridged"] for name, text in reports.items()} == {"a": 1, "b": 0, "c": 1}
