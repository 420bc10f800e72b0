"""The budget holds, measured from outside, down to the least that an error names."""

import bz2
import gzip
import lzma
import random
import re
import subprocess

import pytest

from streammerge.errors import UsageError
from streammerge.layout.codes import MAX_READ_LENGTH
from streammerge.native.targets import IS_X86_LINUX
from streammerge.options import Options
from streammerge.run.job import standard_job
from streammerge.run.kmers import plan as kmer_plan
from streammerge.run.resources import plan_for
from streammerge.sizes import MIB, parse_size
from streammerge.stream.budget import Demand, plan_memory
from streammerge.stream.ring import Growth
from tests.stream.memory import peak_of
from tests.stream.support import both_start_methods, linux_only, numbered_pairs, started, zstd
from tests.support import Read, error_of, fastq, interleaved


def wide_xz(text, window=16 * MIB):
    return lzma.compress(text, filters=[{"id": lzma.FILTER_LZMA2, "preset": 0, "dict_size": window}])


def wide_zstd(text):
    compressor = zstd.ZstdCompressor(options={zstd.CompressionParameter.window_log: 24})
    return compressor.compress(text) + compressor.flush()


def named_budget(message):
    return re.findall(r"(?:needs|Use --memory) (\d+M)", message)[-1]


def assert_holds(budget, *arguments, status=0, **more):
    with started(*arguments, "-q", "--memory", budget, **{"stdout": subprocess.DEVNULL} | more) as process:
        peak = peak_of(process)
        assert process.returncode == status, process.stderr.read()
    assert parse_size(budget) // 4 < peak <= parse_size(budget)


def assert_the_least_holds(*arguments, start_method="fork", **more):
    env = {"STREAMMERGE_START_METHOD": start_method}
    least = named_budget(error_of(*arguments, "--memory", "1M", status=2, env=env))
    assert_holds(least, *arguments, env=env, **more)
    return parse_size(least)


@linux_only
def test_a_full_look_ahead_for_orphans(sample, tmp_path):
    for side, path in enumerate((sample.r1, sample.r2)):
        names = (b"%s%d" % (b"ab"[side : side + 1] * 200, number) for number in range(10_000))
        orphans = fastq(Read(name, b"A" * 300, b"5" * 300) for name in names)
        (tmp_path / path.name).write_bytes((orphans + path.read_bytes()) * 3)
    assert_the_least_holds("R1.fq", "R2.fq", "--orphans", "orphans.fq.gz", cwd=tmp_path)


@linux_only
@both_start_methods
def test_gzip_in_and_out_with_reports(sample, tmp_path, start_method):
    for name, path in (("R1.gz", sample.r1), ("R2.gz", sample.r2)):
        (tmp_path / name).write_bytes(gzip.compress(path.read_bytes(), 1) * 10)
    arguments = [tmp_path / "R1.gz", tmp_path / "R2.gz", "-o", "m.gz", "-u", "1.gz", "-U", "2.gz", "--json", "run.json"]
    least = assert_the_least_holds(*arguments, start_method=start_method, cwd=tmp_path)
    assert start_method == "spawn" or not IS_X86_LINUX or least <= 80 * MIB


@linux_only
@pytest.mark.parametrize(("suffix", "compress"), [(".bz2", bz2.compress), (".xz", wide_xz), (".zst", wide_zstd)])
def test_other_formats_in_and_out(tmp_path, suffix, compress):
    """One pair over and over fills a window as well as any text, and is quicker to pack."""
    copies = 40 if suffix == ".bz2" else 500
    (tmp_path / "reads").write_bytes(compress(interleaved(numbered_pairs(100)) * copies))
    assert_the_least_holds(tmp_path / "reads", "-o", tmp_path / f"merged{suffix}")


@linux_only
@both_start_methods
@pytest.mark.parametrize("length", [10_000, MAX_READ_LENGTH])
def test_long_reads(tmp_path, length, start_method):
    (tmp_path / "reads.fq").write_bytes(interleaved(numbered_pairs(2, length, 3 * length // 2)) * (500_000 // length))
    assert_the_least_holds(tmp_path / "reads.fq", "-z", "--html", tmp_path / "run.html", start_method=start_method)


@linux_only
def test_a_record_without_end(tmp_path):
    (tmp_path / "reads.gz").write_bytes(gzip.compress(b"@name\n") + gzip.compress(b"A" * MIB) * 1000)
    assert_the_least_holds(tmp_path / "reads.gz", status=1)


@linux_only
@both_start_methods
def test_a_stalled_reader(sample, tmp_path, start_method):
    (tmp_path / "reads.gz").write_bytes(gzip.compress(sample.interleaved.read_bytes(), 1) * 100)
    arguments = [tmp_path / "reads.gz", "--memory", "160M", "-j", 2, "-u", tmp_path / "unmerged.fq.gz"]
    with started(*arguments, env={"STREAMMERGE_START_METHOD": start_method}) as process:
        taken = 0
        while taken < 20 * MIB:  # so that the whole ring has been used
            taken += len(process.stdout.read(MIB))
        assert peak_of(process, seconds=1) <= 160 * MIB and process.poll() is None


@linux_only
@pytest.mark.parametrize("compress", [wide_zstd, lambda text: wide_xz(text, 64 * MIB)])
def test_a_stream_whose_window_is_too_large_names_a_budget_that_works(tmp_path, compress):
    packed = compress(interleaved(numbered_pairs(100)) * 500)
    least = named_budget(error_of("--memory", "1M", "-j", 1, status=2))
    message = error_of("--memory", least, "-j", 1, stdin=packed)
    assert "standard input, record 1: its" in message
    (tmp_path / "reads").write_bytes(packed)
    with open(tmp_path / "reads", "rb") as reads:
        assert_holds(named_budget(message), "-j", 1, stdin=reads)


@pytest.mark.parametrize("forked", [True, False])
@pytest.mark.parametrize("inputs", [("-",), ("R1.gz", "R2.gz")])
def test_160m_has_room_for_two_workers(inputs, forked):
    options = Options(memory="160M", workers=2, unmerged="1.gz", unmerged2="2.gz")
    assert plan_for([standard_job([inputs], "m.gz", options)], forked).workers == 2


def test_many_cpus_leave_room_for_a_streams_window():
    assert plan_memory(256 * MIB, 64, Demand([Growth()]), forked=True).window.size >= 64 * MIB


@pytest.mark.parametrize("seed", range(30))
def test_any_plan_fits_and_names_true_budgets(seed):
    rng = random.Random(seed)
    demand = Demand(
        channels=[Growth(rng.choice([1, 4]), rng.choice([0, 2000]))] * rng.randint(0, 4),
        per_worker=rng.choice([0, 17 * MIB]),
        windows=rng.choice([0, 8 * MIB]),
        samples_at_once=rng.choice([1, 3]),
        input_bytes=rng.choice([None, 100, 1 << 40]),
    )
    if rng.random() < 0.5:
        demand = kmer_plan.add_needs(demand, [(demand.input_bytes, demand.windows)])
    workers, forked = rng.choice([1, 2, 64]), rng.random() < 0.5
    with pytest.raises(UsageError) as refusal:
        plan_memory(MIB, workers, demand, forked)
    least = parse_size(named_budget(str(refusal.value)))
    with pytest.raises(UsageError):
        plan_memory(least - MIB, workers, demand, forked)
    for budget in (least, least + rng.randint(1, 500) * MIB):
        plan = plan_memory(budget, workers, demand, forked)
        taken = plan.slots * plan.shape.size + plan.table + plan.samples_at_once * plan.window.size
        assert 50 * MIB + plan.workers * demand.per_worker + taken <= budget
        assert plan.slots >= 2 and 1 <= plan.workers <= workers and plan.window.size >= demand.windows
        assert plan_memory(plan.window.budget_for(128 * MIB), workers, demand, forked).window.size >= 128 * MIB
