"""The `context` rule: which base is written where the mates differ, and how sure it claims to be."""

import subprocess

import pytest

from benchmarks.readsets import simulate_set
from benchmarks.simulate import Library, random_genome
from streammerge import iter_merge
from tests.support import COMMAND, SHARED, environment, merge_reads, miscalled, needs_shared, pair_from, random_bases

FRAGMENT = random_bases(120, seed=1)


def binned(fragment=FRAGMENT):
    """Q37 but for the first cycle, so that the qualities are not flat."""
    return [read._replace(qualities=b":" + read.qualities[1:]) for read in pair_from(fragment)]


def with_qualities(read, start, symbols):
    return read._replace(qualities=read.qualities[:start] + symbols + read.qualities[start + len(symbols) :])


def spoil(pair, mate, change):
    return [change(read) if number == mate else read for number, read in enumerate(pair)]


def is_exact(pair, fragment=FRAGMENT, **options):
    result = merge_reads(pair, **options)
    return bool(result.merged) and result.merged.sequence == fragment.decode()


both_mates = pytest.mark.parametrize("mate", [0, 1], ids=["R1", "R2"])


@both_mates
def test_the_last_cycle_loses_to_a_somewhat_lower_quality(mate):
    pair = spoil(binned(), mate, lambda read: miscalled(read, 99))
    assert is_exact(spoil(pair, 1 - mate, lambda read: with_qualities(read, 20, b"?")))


@both_mates
def test_a_base_among_poor_ones_loses_a_tie(mate):
    assert is_exact(spoil(binned(), mate, lambda read: with_qualities(miscalled(read, 60), 56, b",,,,F,,,,")))


@both_mates
def test_the_mate_that_loses_the_conflicts_nearby_loses_a_tie(mate):
    assert is_exact(
        spoil(binned(), mate, lambda read: miscalled(miscalled(read, 60), 45, 50, 53, 67, 70, 75, quality=11))
    )


@both_mates
def test_a_clearly_better_quality_still_wins(mate):
    for cycle in range(20, 99):
        assert is_exact(spoil(binned(), mate, lambda read, cycle=cycle: miscalled(read, cycle, quality=20)))


@both_mates
def test_with_flat_qualities_a_late_cycle_loses(mate):
    fragment = random_bases(260, seed=2)
    pair = pair_from(fragment, 250, quality=b"?")
    assert is_exact(spoil(pair, mate, lambda read: miscalled(read, 215, 231, 240)), fragment)


def test_the_higher_of_two_flat_qualities_wins():
    first, second = pair_from(FRAGMENT)
    assert is_exact([first, miscalled(second, 25)._replace(qualities=b"5" * 100)])


@both_mates
@pytest.mark.parametrize("dark", range(4, 15))
def test_a_dark_tail_of_any_length_loses_to_a_lower_quality(mate, dark):
    fragment = random_bases(20, 1) + b"ATTA" * 4 + random_bases(48, 2) + b"TAAT" * 4 + random_bases(20, 3)
    pair = spoil(binned(fragment), mate, lambda read: read._replace(bases=read.bases[:-dark] + b"G" * dark))
    assert is_exact(spoil(pair, 1 - mate, lambda read: with_qualities(read, 10, b":" * 90)), fragment)


@pytest.mark.parametrize("run", [5, 9, 20])
def test_a_real_run_of_gs_stays_even_where_the_other_mate_miscalls_one(run):
    fragment = FRAGMENT[: 100 - run] + b"G" * run + FRAGMENT[100:]
    first, second = binned(fragment)
    assert is_exact([first, miscalled(second, 22, quality=11)], fragment)
    assert merge_reads([first, second]).merged.qualities[100 - run : 100] == "J" * run


@both_mates
def test_a_failing_end_loses_even_at_a_higher_quality(mate):
    pair = spoil(binned(), mate, lambda read: miscalled(read, 91, 93, 94, 96, 98))
    assert is_exact(spoil(pair, 1 - mate, lambda read: with_qualities(read, 10, b"?" * 30)))


@pytest.mark.parametrize("flat", [False, True], ids=["graded", "flat"])
def test_the_quality_of_a_conflict_is_honest(tmp_path, flat):
    library = Library(read_length=250, mean=330, deviation=40, end_quality=16, flat=flat)
    reads = simulate_set("", [random_genome(100_000, repeats=False)], 2000, library, tmp_path)
    marked = iter_merge(reads.r1, reads.r2, n_at_conflicts=True)
    predicted = observed = 0
    for fragment, result, marks in zip(reads.fragments.values(), iter_merge(reads.r1, reads.r2), marked, strict=True):
        if result.merged and result.length == len(fragment):
            _, bases, qualities = result.merged
            for at in (at for at, base in enumerate(marks.merged.sequence) if base == "N"):
                predicted += 10 ** ((33 - ord(qualities[at])) / 10)
                observed += bases[at] != chr(fragment[at])
    assert observed > 100
    assert 1 / 1.5 < predicted / observed < 1.5


@needs_shared
@pytest.mark.timeout(300)
@pytest.mark.parametrize(
    ("before", "after", "mean"), [((), (), 0.78), ((), ("--profile", "auto"), 0.6), (("--flat",), (), 0.33)]
)
def test_real_conflicts_are_called_better_than_by_quality_alone(before, after, mean):
    command = [SHARED / "callscore", *before, *COMMAND, "-q", *after]
    table = subprocess.run(command, env=environment(), capture_output=True, text=True, check=True).stdout
    rows = [[float(cell.rstrip("%")) for cell in line.split()[2:]] for line in table.splitlines()[1:-1]]
    ratios = [ratio for *_, ratio in rows]
    assert sum(ratios) / len(ratios) <= mean and max(ratios) <= 1.03, table
    assert before or all(1 / 1.5 < predicted / miscalled < 1.5 for miscalled, predicted, *_ in rows), table
