import random

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from benchmarks.simulate import NEXTERA, TRUSEQ
from streammerge import iter_merge, merge, merge_pair
from streammerge.chemistry.adapters import KITS
from streammerge.native import cache
from streammerge.native.targets import Target
from tests import reference
from tests.native.every_target import RUNNABLE_CPUS, code_for_every_target
from tests.reference import Mate
from tests.support import merge_reads, pair_from, random_bases

QUALITY_STYLES = ([37], [30], [3], [2, 11, 25, 37, 37, 37], range(2, 42), range(94), range(25, 42), range(3, 15))


def read_of(template, length, style, rng):
    qualities = rng.choices(style, k=length)
    bases = [
        rng.choice("ACGT")
        if rng.random() < (0.05 if len(style) == 1 and quality < 37 else 10 ** (-quality / 10) + 0.002)
        else "N"
        if rng.random() < 0.002
        else base
        for base, quality in zip(template, qualities, strict=False)
    ]
    if rng.random() < 0.2:
        tail = min(rng.randint(0, rng.choice([12, 100])), length // 2)
        bases[length - tail :] = rng.choices(rng.choice(["G", "G", "ACGT"]), k=tail)
    if rng.random() < 0.15:
        flagged = rng.randint(1, length)
        qualities[length - flagged :] = [2] * flagged
    return Mate("".join(bases), qualities)


@st.composite
def pairs(draw):
    """Any geometry, from an adapter dimer to a gap, on sequence from random to a tandem repeat."""
    rng = random.Random(draw(st.integers(0, 1 << 32)))
    lengths = [rng.choice([rng.randint(1, 200), 64, 65, 128, 150]) for _ in range(2)]
    size = rng.choice(
        [rng.randint(0, sum(lengths) + 10)] * 4 + [rng.randint(0, 9), max(sum(lengths) - rng.randint(3, 14), 0)]
    )
    unit = rng.choices(
        rng.choice(["ACGT", "ACGT", "AATTACGT", "AT"]), k=rng.choice([500, 500, 500, 1, 2, 7, 13, 30, 50])
    )
    fragment = "".join(rng.choice("ACGT") if rng.random() < 0.04 else unit[at % len(unit)] for at in range(size))
    kit = rng.choice([*KITS, ("unknown", "", "")])
    umi = "".join(rng.choices("ACGT", k=rng.choice([0, 0, 0, 0, 7, 22])))
    templates = fragment + umi + kit[1], fragment.translate(reference.COMPLEMENT)[::-1] + umi + kit[2]
    styles = rng.choice([rng.choices(QUALITY_STYLES) * 2] * 3 + [rng.choices(QUALITY_STYLES, k=2)])
    return [
        read_of(template + "".join(rng.choices("ACGT", k=length)), length, style, rng)
        for template, length, style in zip(templates, lengths, styles, strict=True)
    ]


def symbols(qualities):
    return "".join(chr(33 + quality) for quality in qualities)


def merged(first, second, **options):
    return merge_pair(first.bases, symbols(first.qualities), second.bases, symbols(second.qualities), **options)


@pytest.fixture(scope="module", params=["", *RUNNABLE_CPUS], ids=lambda cpu: cpu or "this CPU")
def cpu(request):
    if request.param:
        code_for_every_target()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("STREAMMERGE_CPU", request.param)
        yield


@pytest.mark.timeout(900)
@settings(max_examples=400)
@given(pairs())
def test_the_kernel_agrees_with_plain_python(cpu, pair):
    result, posteriors = merged(*pair), reference.posteriors(*pair)
    best = max(posteriors.values(), default=None)
    if reference.is_blank(*pair):
        assert (result.reason, result.length) == ("blank_read", None)
        return
    assume(result.reason not in ("indel", "adapter_inside"))  # which the reference does not look for
    if best is None:
        assert (result.reason, result.length) == ("no_overlap", None)
        return
    if result.reason in ("mismatched", "weak_overlap") and best < 0.5:  # a long match is shown, however unlikely
        best = posteriors[result.length]
    assert result.confidence == pytest.approx(best, abs=0.01)
    assert posteriors[result.length] == pytest.approx(best, abs=0.01)
    if best > 0.9:
        assert 1 - result.confidence == pytest.approx(1 - best, rel=0.05, abs=1e-6)
    if abs(best - 0.98) > 0.001:
        assert bool(result.merged) == (best > 0.98 and result.length > 0)
    if result.merged:
        expected = reference.context_consensus(*pair, result.length)
        assert result.merged[2] == symbols(expected.qualities)
        # Where the mates are equally likely to be wrong, which is Q3, rounding chooses the base.
        called = zip(result.merged[1], expected.bases, expected.qualities, strict=True)
        assert all(base == other or quality == 3 for base, other, quality in called)


@settings(max_examples=200)
@given(pairs())
def test_the_posterior_rule_agrees_with_plain_python(pair):
    result = merged(*pair, consensus="posterior")
    if result.merged:
        expected = reference.posterior_consensus(*pair, result.length)
        assert result.merged[1:] == (expected.bases, symbols(expected.qualities))


@pytest.mark.timeout(900)
def test_the_kernels_compile_for_arm():
    code = cache.fetch(["kernels.methods.bayes.decide"], Target("aarch64-unknown-linux-gnu", "generic", ""), None)
    assert code["kernels.methods.bayes.decide"][18] == 183  # ELF's number for AArch64


@pytest.mark.parametrize("confidence", [0.5, 0.98, 0.9999, 0.9999999])
def test_the_short_cut_for_a_clear_overlap_changes_nothing(sample, tmp_path, confidence):
    merge(sample.r1, sample.r2, tmp_path / "quick.fq", confidence=confidence)
    exact = [result.merged for result in iter_merge(sample.r1, sample.r2, confidence=confidence) if result.merged]
    assert (tmp_path / "quick.fq").read_text() == "".join("@{}\n{}\n+\n{}\n".format(*read) for read in exact)


@pytest.mark.parametrize("length", [1, 5, 30, 99, 100, 101, 150, 190])
@pytest.mark.parametrize("adapters", [TRUSEQ, NEXTERA])
def test_every_geometry_gives_the_fragment(length, adapters):
    fragment = random_bases(length, seed=length)
    assert merge_reads(pair_from(fragment, adapters=adapters)).merged.sequence == fragment.decode()


def test_an_unknown_adapter_is_cut_too():
    fragment = random_bases(60)
    pair = pair_from(fragment, adapters=(random_bases(40, 1), random_bases(40, 2)))
    assert merge_reads(pair).merged.sequence == fragment.decode()


def test_given_adapters_vouch_for_a_tiny_fragment():
    adapters = random_bases(40, 1), random_bases(40, 2)
    pair = pair_from(b"ACG", adapters=adapters)
    assert not merge_reads(pair).merged
    assert merge_reads(pair, adapter1=adapters[0].decode(), adapter2=adapters[1].decode()).merged.sequence == "ACG"


def test_an_adapter_dimer_is_not_an_empty_read():
    assert merge_reads(pair_from(b"")).reason == "adapter_dimer"


@pytest.mark.parametrize(("length", "fragment_length"), [(10_000, 19_980), (10_000, 9_000), (100_000, 150_000)])
def test_long_reads(length, fragment_length):
    fragment = random_bases(fragment_length)
    assert merge_reads(pair_from(fragment, length)).merged.sequence == fragment.decode()


@pytest.mark.parametrize("unit", [b"A", b"CA", b"GATA", b"TTAGGG"])
def test_a_tandem_repeat_across_the_overlap_is_not_merged(unit):
    fragment = random_bases(50, 1) + (unit * 70)[:70] + random_bases(50, 2)
    assert merge_reads(pair_from(fragment)).reason == "ambiguous"


def test_a_poly_g_tail_neither_hides_the_overlap_nor_enters_the_read():
    fragment = random_bases(120)
    first, second = pair_from(fragment)
    first = first._replace(bases=first.bases[:55] + b"G" * 45, qualities=b"I" * 100)
    assert merge_reads((first, second)).merged.sequence == fragment.decode()
