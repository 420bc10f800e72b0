"""The four methods and the consensus rules, as the main command offers them."""

import math

import pytest

from benchmarks.simulate import reverse_complement
from tests.kernels.methods import twins
from tests.support import Read, error_of, interleaved, pair_from, parse, random_bases, run

PEERS = ("pear", "flash", "bbmerge", "ngmerge")


def parameters(**values):
    return [word for name, value in values.items() for word in ("-p", f"{name}={value}")]


def merged_lengths(pairs, *arguments):
    merged = parse(run("-q", *arguments, stdin=interleaved(pairs)).stdout)
    lengths = {read.name: len(read.bases) for read in merged}
    return [lengths.get(pair[0].name) for pair in pairs]


@pytest.mark.parametrize(("score", "p_value", "least"), [(1, 0.01, 10), (2, 0.003, 5), (3, 0.05, 12)])
def test_pear_skips_no_length_that_could_win(awkward, score, p_value, least):
    pairs = awkward.pairs[:250]
    twin = twins.Pear(pairs)
    cutoff = twins.pear_cutoff(p_value, least, twin.chance)
    given = parameters(score=score, p_value=p_value, min_insert=1)
    found = merged_lengths(pairs, "--method", "pear", "--min-overlap", least, *given)
    assert found == [twin.length(pair, score, least, cutoff) for pair in pairs]
    assert 0 < found.count(None) < len(pairs)


@pytest.mark.parametrize(("p_value", "cutoff"), [(0.05, 3), (0.01, 5), (0.001, 7), (0.0001, 10)])
def test_pear_cuts_off_where_its_own_tables_do(p_value, cutoff):
    """The cut-offs are PEAR 0.9.11's. A match scores 1 at Q60, and just over nothing at Q5."""

    def scoring(score):
        overlap, name, qualities = b"CGTGCTTCGGTC", b"%d" % score, (b"]" * score).ljust(12, b"&")
        second = Read(name, reverse_complement(overlap + b"N" * 30), b"I" * 30 + qualities[::-1])
        return Read(name, b"A" * 30 + overlap, b"I" * 30 + qualities), second

    given = parameters(p_value=p_value, empirical_frequencies=False, score=3)
    assert merged_lengths([scoring(cutoff - 1), scoring(cutoff)], "--method", "pear", *given) == [None, 72]


def test_pear_says_when_frequencies_come_from_the_head_of_a_stream(awkward):
    piped = run("--method", "pear", "-q", stdin=interleaved(awkward.pairs))
    from_files = run("--method", "pear", "-q", awkward.r1, awkward.r2)
    assert b"base frequencies come from the first" in piped.stderr and not from_files.stderr
    assert piped.stdout == from_files.stdout


@pytest.mark.parametrize(("dovetails", "shortest"), [(False, False), (True, False), (True, True)])
def test_ngmerge_skips_no_length_that_could_win(awkward, dovetails, shortest):
    pairs = awkward.pairs[:300]
    given = parameters(dovetails=dovetails, shortest=shortest, min_dovetail_overlap=30, max_mismatch_fraction=0.125)
    found = merged_lengths(pairs, "--method", "ngmerge", *given)
    assert found == [twins.ngmerge_length(pair, 20, 30 if dovetails else math.inf, 0.125, shortest) for pair in pairs]
    assert 0 < found.count(None) < len(pairs)


def test_flash_cuts_the_adapters_of_an_outie():
    fragment = random_bases(60)
    assert merged_lengths([pair_from(fragment)], "--method", "flash") == [None]
    merged = run("-q", "--method", "flash", "-p", "outies", stdin=interleaved([pair_from(fragment)])).stdout
    assert parse(merged)[0].bases == fragment


@pytest.mark.parametrize("method", PEERS)
def test_unmerged_pairs_come_out_as_they_went_in(awkward, method, folder):
    merged = parse(run("-q", "--method", method, awkward.r1, awkward.r2, "-u", "u.fq").stdout)
    names = {read.name for read in merged}
    assert (folder / "u.fq").read_bytes() == interleaved(pair for pair in awkward.pairs if pair[0].name not in names)


@pytest.mark.parametrize(
    "options", [*((method,) for method in PEERS), ("bbmerge", *parameters(preset="xloose", trim_and_retry="both"))]
)
def test_mates_of_any_length(options):
    fragment = random_bases(9000)
    odd = [b"", b"A", b"N" * 70, b"ACGTRY" * 11, b"A" * 64]
    reads = [Read(b"odd", bases, b"#" * len(bases)) for bases in odd]
    pairs = [(first, second) for first in reads for second in reads] + [pair_from(fragment, 7000)]
    assert parse(run("-q", "--method", *options, stdin=interleaved(pairs)).stdout)[-1].bases == fragment


def called_columns(*options):
    """The base and quality called where the mates agree at Q30 and Q20, differ at those, and differ at Q20 each."""
    fragment = random_bases(50) + b"AAA" + random_bases(47, 1)
    first = Read(b"read", fragment, b"I" * 50 + b"??5" + b"I" * 47)
    second = Read(b"read", reverse_complement(fragment[:51] + b"CC" + fragment[53:]), b"I" * 47 + b"555" + b"I" * 50)
    (merged,) = parse(run("-q", *options, stdin=interleaved([(first, second)])).stdout)
    return merged.bases[50:53].decode(), [quality - 33 for quality in merged.qualities[50:53]]


@pytest.mark.parametrize(
    ("rule", "bases", "qualities"),
    [
        ("posterior", "AAC", [41, 10, 3]),
        ("pear", "AAC", [40, 30, 20]),
        ("flash", "AAC", [30, 10, 2]),
        ("bbmerge", "AAN", [35, 10, 0]),
        ("fastq-join", "AAC", [30, 10, 0]),
    ],
)
def test_consensus_is_chosen_apart_from_the_method(rule, bases, qualities):
    assert called_columns("--method", "ngmerge", "--consensus", rule) == (bases, qualities)


@pytest.mark.parametrize("method", PEERS)
def test_each_method_has_its_own_consensus(method):
    lenient = parameters(use_quality=False) if method == "bbmerge" else []
    assert called_columns("--method", method, *lenient) == called_columns("--consensus", method)


def test_n_at_conflicts():
    assert called_columns("--method", "flash", "--n-at-conflicts") == ("ANN", [30, 0, 0])


@pytest.mark.parametrize(
    ("method", "parameter", "complaint"),
    [
        ("pear", "score=4", "from 1 to 3"),
        ("pear", "p_value=nan", "p_value must be a number"),
        ("flash", "fragment_length=300", "maximum overlap"),
        ("bbmerge", "preset=tight", "one of xstrict"),
        ("bbmerge", "trim_qualities=5,x", "not 'x'"),
        ("bbmerge", "ratio_mode=no", "both off"),
        ("ngmerge", "outies", "no parameter 'outies'"),
    ],
)
def test_bad_parameters_are_named(method, parameter, complaint):
    assert complaint in error_of("--method", method, "-p", parameter, status=2)
