"""A table that overflows changes the results, so its size may depend only on the budget and the input."""

import gzip
import lzma
import re

import pytest

from benchmarks import shotgun
from benchmarks.simulate import random_genome
from streammerge.errors import UsageError
from streammerge.options import Options
from streammerge.run.job import standard_job
from streammerge.run.resources import plan_for
from streammerge.sizes import MIB
from tests.stream.support import both_start_methods, linux_only
from tests.stream.test_budget import assert_the_least_holds
from tests.support import interleaved, pair_from, random_bases, run

EVERY_OUTPUT = {"unmerged": "1.xz", "unmerged2": "2.zst", "discarded": "x.gz", "details": "d.tsv", "json": "run.json"}
COSTS = [
    ("m.fq.gz", {}),
    ("m.fq.xz", {}),
    ("m.fq.zst", EVERY_OUTPUT),
    (None, {}),
    ("m.fq", {"unmerged": "u.fq"}),
    ("m.fq", {"alignments": "a.txt", "html": "run.html"}),
    ("m.fq", {"orphans": "o.fq"}),
    ("m.fq", {"extend": 1000}),
    ("m.fq", {"workers": 16}),
]


def plan(memory, output="m.fq", forked=True, **options):
    options = Options(**{"extend": 50, "memory": memory} | options)
    return plan_for([standard_job([("-",)], output, options)], forked)


@pytest.mark.parametrize("forked", [True, False])
@pytest.mark.parametrize(("output", "options"), COSTS)
def test_other_costs_leave_the_table_alone_or_name_a_budget_that_works(output, options, forked):
    for megabytes in (123, 141, 141.9, 170, 256, 1024):
        memory = int(megabytes * MIB)
        try:
            table = plan(memory, output, forked, **options).table
        except UsageError as refusal:
            refused, memory = memory, int(re.search(r"needs (\d+)M", str(refusal))[1]) * MIB
            assert memory > refused
            table = plan(memory, output, forked, **options).table
        assert table == plan(memory).table


@pytest.mark.parametrize(("memory", "table"), [("141M", 18), ("256M", 86), ("512M", 301), ("4G", 3325)])
def test_a_plain_run_has_the_table_of_the_first_release(memory, table):
    assert plan(memory).table == table * MIB


@pytest.mark.parametrize("forked", [True, False])
@pytest.mark.parametrize("output", ["m.xz", "m.zst"])
def test_the_default_budget_has_room_for_the_dearest_compressors(output, forked):
    assert plan(Options.memory, output, forked, extend=1000, **EVERY_OUTPUT).table == plan(Options.memory).table
    assert plan(Options.memory, output, workers=2).workers == 2


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """More k-mers than a budget of 130M holds."""
    genome = shotgun.Genome([random_genome(1_200_000, seed=4)], depth=6)
    return shotgun.sequence([genome], tmp_path_factory.mktemp("crowded") / "crowded")


FLAGS = ("--extend", 50, "--kmer-size", 31, "--memory", "130M", "-q")


@pytest.fixture(scope="module")
def alone(crowded):
    done = run(crowded.r1, crowded.r2, *FLAGS)
    assert done.stdout and b"did not fit in memory" in done.stderr
    return done


def test_an_overflowing_table_gives_the_same_reads_for_other_outputs(crowded, alone, tmp_path):
    done = run(crowded.r1, crowded.r2, *FLAGS, "-o", "m.fq.gz", "-u", "u.fq.gz", cwd=tmp_path)
    assert gzip.decompress((tmp_path / "m.fq.gz").read_bytes()) == alone.stdout
    assert done.stderr == alone.stderr
    run(crowded.r1, crowded.r2, *FLAGS, "-o", "m.fq.xz", cwd=tmp_path)
    assert lzma.decompress((tmp_path / "m.fq.xz").read_bytes()) == alone.stdout


def test_a_sample_of_a_batch_has_the_table_that_it_has_alone(crowded, alone, tmp_path):
    """The other sample's decompressors take memory that this one's do not."""
    (folder := tmp_path / "in").mkdir()
    for mate, path in enumerate((crowded.r1, crowded.r2), 1):
        (folder / path.name).symlink_to(path)
        record = b"".join(path.read_bytes().splitlines(keepends=True)[:4])
        (folder / f"other_R{mate}.fq.xz").write_bytes(lzma.compress(record, preset=0))
    done = run("batch", folder, "-o", tmp_path / "out", *FLAGS)
    assert (tmp_path / "out" / "crowded.merged.fastq").read_bytes() == alone.stdout
    assert b"did not fit in memory" in done.stderr


@linux_only
@both_start_methods
def test_the_budget_that_a_refusal_names_holds(crowded, tmp_path, start_method):
    arguments = (crowded.r1, crowded.r2, "--extend", 50, "-o", tmp_path / "m.fq.zst")
    assert_the_least_holds(*arguments, start_method=start_method)


def test_a_table_that_the_input_limits_does_not_ask_for_more_memory(tmp_path):
    """Each read comes twice, so the file is unusually small for its k-mers."""
    packed = gzip.compress(interleaved([pair_from(random_bases(2000, seed), 2000)[0]] * 2 for seed in range(600)))
    (tmp_path / "reads.fq.gz").write_bytes(packed)
    assert b"through a pipe" in run(tmp_path / "reads.fq.gz", "--extend", 50, "-q").stderr
    assert b"did not fit" not in run("--extend", 50, "-q", stdin=packed).stderr
