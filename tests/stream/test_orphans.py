"""--orphans sets aside the reads that have lost their mates, and merges the rest as if those had never been there."""

import asyncio
import gzip
import io
import itertools
import json
import random

import pytest

import streammerge
from streammerge.errors import InputError
from streammerge.options import Options
from streammerge.reading.look_ahead import LOOK_AHEAD
from streammerge.run.job import standard_job
from streammerge.run.resources import start_engine
from streammerge.run.sample import SampleRun
from tests.stream.support import Trickle, numbered_pairs, read_lines, shell, started
from tests.support import Read, error_of, fastq, interleaved, parse, run

PAIRS = [
    tuple(read._replace(name=b"%s/%d" % (read.name, mate)) for mate, read in enumerate(pair, 1))
    for pair in numbered_pairs(3000)
]


@pytest.fixture(scope="module")
def pair_up():
    """Gives the merged reads, the orphans and the statistics, from one engine with small blocks."""

    def job_for(inputs, output, **options):
        files = tuple(io.BytesIO(file) if isinstance(file, bytes) else file for file in inputs)
        return standard_job([files], output, Options(**{"orphans": io.BytesIO()} | options))

    def call(*inputs, output=None, **options):
        job = job_for(inputs, output or io.BytesIO(), **options)
        statistics = runner.run(SampleRun(job).run(engine))
        return job.output_files[0].getvalue(), parse(job.options.orphans.getvalue()), statistics

    with asyncio.Runner() as runner:
        engine = start_engine([job_for([b"", b""], io.BytesIO(), workers=2, memory="196M")], False, None)
        runner.run(engine.__aenter__())
        yield call
        engine.close()


def filtered(pairs, seed):
    """Each pair with None for a lost read. Reads are lost singly and in runs, at both ends too."""
    rng, kept = random.Random(seed), [list(pair) for pair in pairs]
    for start in (0, *rng.sample(range(len(kept)), len(kept) // 30), len(kept) - 3):
        side = rng.randrange(2)
        for pair in kept[start : start + rng.choice([3, 3, 5, 40] if start % 2 else [3])]:
            pair[side] = None
    return kept


def as_files(kept, is_interleaved=False):
    sides = [itertools.chain(*kept)] if is_interleaved else zip(*kept, strict=True)
    return [fastq(filter(None, reads)) for reads in sides]


def orphans_of(kept):
    return sorted(read for pair in kept if not all(pair) for read in pair if read)


def whole(kept):
    return interleaved(filter(all, kept))


def write_files(folder, kept):
    for name, text in zip(("R1.fq", "R2.fq"), as_files(kept), strict=True):
        (folder / name).write_bytes(text)
    return folder / "R1.fq", folder / "R2.fq"


def lone_reads(count, prefix=b"lone", length=30):
    return [Read(b"%s%d" % (prefix, number), b"A" * length, b"5" * length) for number in range(count)]


@pytest.mark.parametrize("is_interleaved", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_every_read_is_paired_or_set_aside_however_the_input_is_cut(pair_up, merge, seed, is_interleaved):
    kept, rng = filtered(PAIRS, seed), random.Random(seed)
    texts = as_files(kept, is_interleaved)
    merged, orphans, statistics = pair_up(*texts)
    assert merged == merge(whole(kept)).merged and sorted(orphans) == orphans_of(kept)
    assert 2 * statistics.pairs + statistics.orphans == sum(len(parse(text)) for text in texts)
    for form in (bytes, gzip.compress):
        cut = [Trickle(form(text), iter(lambda: rng.randint(1, 3000), 0)) for text in texts]
        assert pair_up(*cut)[:2] == (merged, orphans)


@pytest.mark.parametrize("is_interleaved", [False, True])
def test_every_way_of_losing_reads_from_three_pairs(pair_up, is_interleaved):
    for losses in itertools.product([(), (0,), (1,)], repeat=3):
        kept = [[None if side in lost else PAIRS[at][side] for side in range(2)] for at, lost in enumerate(losses)]
        _, orphans, statistics = pair_up(*as_files(kept, is_interleaved))
        assert sorted(orphans) == orphans_of(kept) and statistics.pairs == losses.count(())
        assert bool(statistics.notices) == (not statistics.pairs)


@pytest.mark.parametrize("side", [0, 1])
def test_the_look_ahead_is_exact(pair_up, side):
    def with_run_of(count):
        sides = [list(reads) for reads in zip(*PAIRS[:20], strict=True)]
        sides[side][10:10] = lone_reads(count)
        return map(fastq, sides)

    _, orphans, statistics = pair_up(*with_run_of(LOOK_AHEAD))
    assert orphans == lone_reads(LOOK_AHEAD) and statistics.pairs == 20
    output = io.BytesIO()
    with pytest.raises(InputError, match=r"record 11: no mates were found .* 10,000 records"):
        pair_up(*with_run_of(LOOK_AHEAD + 1), output=output)
    assert len(parse(output.getvalue())) == 10


def test_long_orphans_fill_several_blocks_or_the_look_ahead(pair_up):
    firsts, seconds = map(fastq, zip(*PAIRS[:5], strict=True))
    assert pair_up(fastq(lone_reads(70, length=50_000)) + firsts, seconds)[1] == lone_reads(70, length=50_000)
    with pytest.raises(InputError, match="8M at most"):
        pair_up(fastq(lone_reads(90, length=50_000)) + firsts, seconds)


def test_any_number_of_orphans_may_follow_the_end_of_the_other_file(pair_up):
    firsts, seconds = map(fastq, zip(*PAIRS[:5], strict=True))
    assert pair_up(firsts, seconds + fastq(lone_reads(3 * LOOK_AHEAD)))[1] == lone_reads(3 * LOOK_AHEAD)


@pytest.mark.parametrize("is_interleaved", [False, True])
def test_reads_out_of_order_are_refused_after_the_pairs_before_them(pair_up, is_interleaved):
    kept, output = [list(pair) for pair in PAIRS[:50]], io.BytesIO()
    kept[10][1], kept[30][1] = kept[30][1], kept[10][1]
    with pytest.raises(InputError, match="out of order"):
        pair_up(*as_files(kept, is_interleaved), output=output)
    assert len(parse(output.getvalue())) == 29
    by_name = [fastq(sorted(parse(text))) for text in as_files(kept, is_interleaved)]
    assert pair_up(*by_name)[2].merged == 50


def test_r1_alone_is_not_taken_for_orphans(pair_up):
    with pytest.raises(InputError, match="Give both R1 and R2"):
        pair_up(fastq(lone_reads(LOOK_AHEAD + 5)))


@pytest.mark.parametrize("is_interleaved", [False, True])
@pytest.mark.parametrize("damage", [{"bases": b"?" * 100}, {"qualities": b"F" * 101}])
def test_an_error_counts_orphans_among_the_records(pair_up, damage, is_interleaved):
    kept = filtered(PAIRS, 1)
    pair = [pair for pair in kept if all(pair)][-40]
    pair[1] = pair[1]._replace(**damage)
    texts = as_files(kept, is_interleaved)
    with pytest.raises(InputError, match=f"record {parse(texts[-1]).index(pair[1]) + 1}: '@?pair"):
        pair_up(*texts)


def test_head_counts_pairs(pair_up):
    kept = filtered(PAIRS, 2)
    last = [at for at, pair in enumerate(kept) if all(pair)][1499]
    _, orphans, statistics = pair_up(*as_files(kept), head=1500)
    assert statistics.pairs == 1500 and sorted(orphans) == orphans_of(kept[:last])


def test_orphans_are_written_like_unmerged_reads(pair_up):
    assert pair_up(b"@a note\r\nac\r\ngu\r\n+a\r\nhh\r\nBB\r\n", phred=64)[1] == [Read(b"a note", b"acgu", b"II##")]
    assert pair_up(b">a\nACGT\n", fasta_quality=20)[1] == [Read(b"a", b"ACGT", b"5555")]


@pytest.mark.parametrize(
    "options", ["trim", "correct", "--profile auto", "--extend 20", "--method pear", "-j 1 -m 160M", "-j 3 -m 1G"]
)
def test_commands_and_passes_write_each_orphan_once(tmp_path, options):
    kept = filtered(PAIRS, 3)
    write_files(tmp_path, kept)
    script = f"streammerge {options} <(gzip < R1.fq) <(cat R2.fq) --orphans o.fq.gz --json run.json"
    done = shell(script, cwd=tmp_path)
    assert done.stdout == run(*options.split(), "-", stdin=whole(kept)).stdout, done.stderr
    assert sorted(parse(gzip.decompress((tmp_path / "o.fq.gz").read_bytes()))) == orphans_of(kept)
    assert json.loads((tmp_path / "run.json").read_text())["orphans"] == len(orphans_of(kept))


def test_learn_sets_orphans_aside(tmp_path):
    kept = filtered(PAIRS, 3)
    profile = run("learn", *write_files(tmp_path, kept), "--orphans", tmp_path / "o.fa").stdout
    assert profile == run("learn", stdin=whole(kept)).stdout
    assert (tmp_path / "o.fa").read_bytes().count(b">") == len(orphans_of(kept))


def test_the_api(tmp_path):
    kept = filtered(PAIRS[:300], 0)
    files = write_files(tmp_path, kept)
    results = list(streammerge.iter_merge(*files, orphans=tmp_path / "o.fq"))
    assert len(results) == sum(map(all, kept)) and sorted(parse((tmp_path / "o.fq").read_bytes())) == orphans_of(kept)
    statistics = streammerge.merge(*files, orphans=io.BytesIO())
    assert streammerge.Statistics.from_dict((statistics + statistics).to_dict()).orphans == 2 * len(orphans_of(kept))
    with pytest.raises(streammerge.UsageError, match="cannot take the option 'orphans'"):
        streammerge.merge_pair("A", "F", "T", "F", orphans="o.fq")


def test_a_live_stream_is_not_held_back(tmp_path):
    with started("-", "--orphans", tmp_path / "o.fq") as process:
        process.stdin.write(fastq([PAIRS[0][0], *PAIRS[1]]))
        assert parse(read_lines(process.stdout, 4))[0].name == PAIRS[1][0].name


def test_two_fifos_filled_one_after_the_other(merge, tmp_path):
    kept = filtered(numbered_pairs(9000), 0)
    write_files(tmp_path, kept)
    done = shell("mkfifo 1 2; { cat R2.fq > 2; cat R1.fq > 1; } & streammerge 1 2 --orphans o.fq", cwd=tmp_path)
    assert done.stdout == merge(whole(kept)).merged
    assert sorted(parse((tmp_path / "o.fq").read_bytes())) == orphans_of(kept)


def test_follow(tmp_path):
    kept = filtered(PAIRS[:100], 0)
    run(*write_files(tmp_path, kept), "--follow", "--idle-timeout", 0.1, "--orphans", tmp_path / "o.fq")
    assert sorted(parse((tmp_path / "o.fq").read_bytes())) == orphans_of(kept)


def test_clashes_are_refused(tmp_path):
    r1, r2 = write_files(tmp_path, PAIRS[:2])
    assert "overwrite the input" in error_of(r1, r2, "--orphans", r2, status=2)
    assert "same file" in error_of(r1, r2, "--orphans", tmp_path / "x", "-u", tmp_path / "x", status=2)
    assert "--no-name-check" in error_of(r1, r2, "--orphans", tmp_path / "x", "--no-name-check", status=2)


@pytest.mark.parametrize("is_interleaved", [False, True])
@pytest.mark.parametrize("lost", [(0, 0), (0, 1), (5, 1), (9, 0), (9, 1)])
def test_without_the_option_the_error_names_it(pair_up, merge, lost, is_interleaved):
    """The reads are of one amplicon, so that even reads out of step overlap."""
    amplicon = [read.bases for read in PAIRS[0]]
    kept = [[read._replace(bases=bases) for read, bases in zip(pair, amplicon, strict=True)] for pair in PAIRS[:10]]
    kept[lost[0]][lost[1]] = None
    texts = as_files(kept, is_interleaved)
    message = merge.error(*texts)
    assert "--orphans" in message and "missing" in message and "--no-name-check" not in message
    assert pair_up(*texts)[2].merged == 9
