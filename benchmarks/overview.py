"""Speed, memory and accuracy on simulated reads, beside the mergers that are installed."""

from benchmarks import measure
from benchmarks.arguments import Parser
from benchmarks.grade import grade
from benchmarks.peers import mergers
from benchmarks.readsets import load_genomes, simulate_set
from benchmarks.simulate import Library


def main(arguments: list[str]) -> None:
    parser = Parser(__name__, __doc__)
    parser.add_pairs(400_000)
    parser.add_references()
    parser.add_threads()
    options = parser.parse_args(arguments)
    genomes = load_genomes(options.references)
    sequences = [sequence for genome in genomes.values() for sequence in genome]
    measure.warm_kernels()
    with measure.scratch_folder() as folder:
        measure.note("Simulating reads")
        reads = simulate_set("overview", sequences, options.pairs, Library(), folder)
        commands = {name: merger(reads.r1, reads.r2, options.threads) for name, merger in mergers().items()}
        measure.note(f"Running {', '.join(commands)}")
        rows = []
        for name, timing in measure.median_times(commands, repeats=3).items():
            speed = (f"{timing.wall:.2f}", f"{timing.cpu:.2f}", f"{options.pairs / timing.wall:,.0f}")
            memory = measure.megabytes(measure.peak_memory(commands[name]))
            rows.append((name, *speed, memory, grade(reads.lengths, measure.output_of(commands[name]))))
    print(f"{options.pairs:,} simulated 2x150 pairs ({', '.join(genomes)}), {options.threads} threads.\n")
    measure.print_table(("merger", "seconds", "CPU seconds", "pairs a second", "memory", "% correct / wrong"), rows)
