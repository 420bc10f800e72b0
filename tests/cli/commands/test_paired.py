import pytest

from benchmarks.simulate import true_length
from tests.cli.commands.test_merge import changed
from tests.support import interleaved, pair_from, parse, random_bases, run


def test_trim_cuts_adapters_and_nothing_else(sample, tmp_path):
    run("trim", sample.r1, sample.r2, "-o", tmp_path / "1.fq", "-O", tmp_path / "2.fq")
    trimmed = list(zip(*(parse((tmp_path / name).read_bytes()) for name in ("1.fq", "2.fq")), strict=True))
    assert interleaved(trimmed) == run("trim", sample.interleaved).stdout
    wrongly_cut = 0
    for pair, original in zip(trimmed, sample.pairs, strict=True):
        kept = len(pair[0].bases)
        assert pair == tuple((read.name, read.bases[:kept], read.qualities[:kept]) for read in original)
        wrongly_cut += kept != min(true_length(pair[0].name), 150)
    assert wrongly_cut <= 2


def test_trim_empties_an_adapter_dimer_or_discards_it():
    reads = interleaved([pair_from(b""), pair_from(random_bases(40))])
    assert [len(read.bases) for read in parse(run("trim", stdin=reads).stdout)] == [0, 0, 40, 40]
    assert [len(read.bases) for read in parse(run("trim", "--min-length", 1, stdin=reads).stdout)] == [40, 40]


@pytest.mark.parametrize("method", ["bayes", "pear", "bbmerge"])
@pytest.mark.parametrize("length", [80, 130])
def test_correct_mends_only_the_overlap(length, method):
    first, second = pair_from(random_bases(length))
    apart = pair_from(random_bases(300), name=b"apart")
    damaged = changed(first, 70, quality=5), changed(second, 75, quality=5)
    reads = parse(run("correct", "--method", method, stdin=interleaved([damaged, apart])).stdout)
    assert [read.bases for read in reads[:2]] == [first.bases, second.bases]
    assert tuple(reads[2:]) == apart
    outside = slice(80, None) if length == 80 else slice(30)
    for read in reads[:2]:
        assert set(read.qualities[outside]) == {ord("F")}
        assert read.qualities[40] > ord("F")


@pytest.mark.parametrize("method", ["bayes", "pear", "flash", "bbmerge", "ngmerge"])
def test_every_method_trims_short_fragments_and_keeps_every_pair(method):
    first, second = pair_from(random_bases(300))
    lopsided = first, second._replace(bases=b"", qualities=b"")
    reads = interleaved([pair_from(random_bases(30, 1), 60), pair_from(random_bases(70, 2)), lopsided])
    lengths = [len(read.bases) for read in parse(run("trim", "--method", method, stdin=reads).stdout)]
    assert lengths == [30, 30, 70, 70, 100, 0]


def test_correct_leaves_a_poly_g_overhang_and_lower_case_as_they_were():
    first, second = pair_from(random_bases(50))
    first = first._replace(bases=first.bases[:70].lower() + b"G" * 30)
    read = parse(run("correct", "--max-quality", 20, stdin=interleaved([(first, second)])).stdout)[0]
    assert read[1:] == (first.bases[:50].upper() + first.bases[50:], b"5" * 50 + b"F" * 50)
