import numpy as np
import pytest

from streammerge.chemistry.adapters import KITS, adapter_consensus, kit_name
from streammerge.chemistry.error_rates import error_rates


def counts_of(sequence, right=90, wrong=3):
    return [[right if base == known else wrong for base in "ACGT"] for known in sequence]


def test_the_consensus_ends_where_the_reads_disagree_or_run_out():
    adapter = "ACGGTTCAGTCA"
    assert adapter_consensus(counts_of(adapter) + counts_of("A", 30, 25) + counts_of("CCCC")) == adapter
    assert adapter_consensus(counts_of(adapter) + counts_of("GG", 2, 0)) == adapter
    assert adapter_consensus(counts_of("ACG") + [[0] * 4] * 20) == ""


@pytest.mark.parametrize("kit", KITS, ids=lambda kit: kit.name)
def test_kits_are_named_from_part_of_their_adapters(kit):
    assert kit_name(kit.first + "ACGTAC", kit.second[:15]) == kit.name
    assert kit_name("", kit.second[:5] + "N" + kit.second[6:]) == kit.name
    assert kit_name(kit.second, kit.first) == kit.name
    assert kit_name(kit.first, "ACGTTGCAACGTTGCA") is None
    assert kit_name(kit.first[:5], "") is None
    assert kit_name("", "") is None


def test_error_rates_are_recovered_for_each_mate():
    rng = np.random.default_rng(1)
    first, second = {2: 0.5, 12: 0.1, 23: 0.01, 37: 0.001}, {2: 0.3, 12: 0.2, 23: 0.03, 37: 0.001}
    compared, differed = np.zeros((2, 94, 94), int)
    for q1, e1 in first.items():
        for q2, e2 in second.items():
            compared[q1, q2] = 5_000_000 if q1 == q2 == 37 else 200_000
            differed[q1, q2] = rng.binomial(compared[q1, q2], e1 + e2 - 4 * e1 * e2 / 3)
    for fitted, true in zip(error_rates(compared.tolist(), differed.tolist()), (first, second), strict=True):
        assert {quality: fitted[quality] for quality in true} == pytest.approx(true, rel=0.15)


def test_unseen_qualities_follow_the_runs_overall_excess():
    compared, differed = np.zeros((2, 94, 94), int)
    assert error_rates(compared.tolist(), differed.tolist())[0][20] == pytest.approx(0.01)
    compared[30, 30], differed[30, 30] = 1_000_000, 10_000
    assert error_rates(compared.tolist(), differed.tolist())[1][20] == pytest.approx(0.05, rel=0.01)
