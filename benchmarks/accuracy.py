"""Wrong lengths and wrong bases beside the installed mergers, on read sets and simulations; the headline picture."""

import argparse
import itertools
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from statistics import fmean

from benchmarks import measure
from benchmarks.arguments import Parser
from benchmarks.grade import BaseGrade, Grade, conflicts_of, format_rates, grade, grade_bases
from benchmarks.peers import OURS, mergers
from benchmarks.readsets import ReadSet, load_set, simulated_sets
from benchmarks.workload import SHOTGUN, Workload

Rates = tuple[float, float]  # percent correct and wrong


def _grade_mergers(reads: ReadSet, threads: int) -> tuple[dict[str, Grade], dict[str, BaseGrade]]:
    measure.note(reads.name)
    lengths, bases, conflicts = {}, {}, conflicts_of(reads)
    for name, merger in mergers().items():
        merged = measure.output_of(merger(reads.r1, reads.r2, threads))
        lengths[name], bases[name] = grade(reads.lengths, merged), grade_bases(reads.fragments, conflicts, merged)
    return lengths, bases


def _print_grades(title: str, sets: Iterable[ReadSet], threads: int, lists: tuple[bool, bool]) -> dict[str, Rates]:
    """Gives each merger's mean over the sets. `lists` says whether each set's lengths, and its bases, get a row."""
    results = [(reads.name, *_grade_mergers(reads, threads)) for reads in sets]
    means = {
        name: (
            fmean(lengths[name].percent_correct for _, lengths, _ in results),
            fmean(lengths[name].percent_wrong for _, lengths, _ in results),
        )
        for name in mergers()
    }
    rows: list[list[object]] = [[name, *lengths.values()] for name, lengths, _ in results if lists[0]]
    rows.append(["**mean**", *itertools.starmap(format_rates, means.values())])
    measure.print_table((f"{title}: % correct / wrong", *means), rows)
    # Every merger's mean must be over the same sets.
    comparable = [bases for _, _, bases in results if all(each.conflicts for each in bases.values())]
    rows = [[name, *bases.values()] for name, _, bases in results if lists[1] and bases[OURS].conflicts]
    if comparable:
        rows.append(
            [f"**mean** of {len(comparable)}", *(_mean_of([each[name] for each in comparable]) for name in means)]
        )
    measure.print_table(("wrong bases per 1,000 / % of conflicts miscalled", *means), rows)
    return means


def _mean_of(grades: Sequence[BaseGrade]) -> str:
    wrong = fmean(1000 * each.wrong_bases / each.bases for each in grades)
    return f"{wrong:.2f} / {fmean(100 * each.miscalled / each.conflicts for each in grades):.1f}"


def _draw(options: argparse.Namespace, means: Mapping[str, Rates], graded_on: str, folder: Path) -> None:
    from benchmarks.pictures import draw_headline

    workload = Workload(options.reads, SHOTGUN, folder / "timed")
    reads = workload.plain(options.timed_pairs)
    timings = measure.median_times({name: merger(*reads, options.threads) for name, merger in mergers().items()})
    speeds = {name: options.timed_pairs / timing.wall for name, timing in timings.items()}
    timed_on = f"{options.timed_pairs:,} pairs, {options.threads} threads"
    measure.print_table(
        (f"{workload.name}: {timed_on}", *speeds), [["pairs a second", *(f"{speed:,.0f}" for speed in speeds.values())]]
    )
    draw_headline(options.picture, speeds, timed_on, means, graded_on)


def main(arguments: list[str]) -> None:
    parser = Parser(__name__, __doc__)
    parser.add_sets()
    parser.add_references()
    parser.add_pairs(20_000, "pairs of each kind of run from each genome")
    parser.add_argument("--each", action="store_true", help="a row for every run and set, not only the means")
    parser.add_seed()
    parser.add_threads()
    parser.add_argument(
        "--picture", type=Path, metavar="SVG", help="also time each merger, and draw speed beside accuracy"
    )
    parser.add_reads()
    parser.add_argument("--timed-pairs", type=int, default=2_000_000, metavar="N", help="for the picture (2,000,000)")
    options = parser.parse_args(arguments)
    measure.warm_kernels()
    with measure.scratch_folder() as folder:
        if options.references or not options.sets:
            simulated = simulated_sets(options.references, options.pairs, folder, seed=options.seed)
            means = _print_grades("simulated", simulated, options.threads, (options.each, options.each))
            graded_on = "mean of simulated runs"
        if options.sets:
            means = _print_grades("read set", map(load_set, options.sets), options.threads, (True, options.each))
            graded_on = f"mean of {len(options.sets)} read sets"
        if options.picture:
            _draw(options, means, graded_on, folder)
