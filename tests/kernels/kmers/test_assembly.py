import pytest

from benchmarks.assembly import Block, cut_pieces, half_genome_length, split_at_misjoins


def test_contigs_break_at_jumps_and_inversions_only():
    start = Block(0, 5000, "+", "genome", 10_000, 15_000)
    assert split_at_misjoins([start, Block(5000, 8000, "+", "genome", 15_600, 18_600)]) == [8000]
    assert split_at_misjoins([start, Block(5000, 8000, "+", "genome", 17_000, 20_000)]) == [5000, 3000]
    assert split_at_misjoins([start, Block(5000, 8000, "-", "genome", 15_000, 18_000)]) == [5000, 3000]
    assert split_at_misjoins([start._replace(strand="-"), Block(5000, 8000, "-", "genome", 7000, 10_000)]) == [8000]


def test_the_community_needs_all_its_genomes():
    with pytest.raises(SystemExit, match="lacks kpneumoniae_1084, paeruginosa_pao1, saureus_n315"):
        cut_pieces({"ecoli_mg1655": [b"ACGT"]}, 100)


def test_half_genome_length():
    assert half_genome_length([10, 40, 20], 100) == 20
    assert half_genome_length([10, 20], 100) == 0
