"""The arguments that several benchmarks take."""

import argparse
from pathlib import Path


class Parser(argparse.ArgumentParser):
    def __init__(self, module: str, description: str | None) -> None:
        super().__init__(f"python -m {module.replace('.', ' ')}", description=description, allow_abbrev=False)

    def add_pairs(self, default: int, meaning: str = "pairs to simulate") -> None:
        self.add_argument("--pairs", type=int, default=default, metavar="N", help=f"{meaning} ({default:,})")

    def add_threads(self) -> None:
        self.add_argument("--threads", type=int, default=2, metavar="N", help="for every program (2)")

    def add_reads(self, flag: str = "--reads", kind: str = "2x150 shotgun") -> None:
        meaning = f"{kind} reads, repeated to the size needed (simulated)"
        self.add_argument(flag, nargs=2, type=Path, metavar=("R1", "R2"), help=meaning)

    def add_against(self, default: str) -> None:
        self.add_argument("--against", default=default, metavar="COMMIT", help=f"to compare with ({default})")

    def add_references(self) -> None:
        meaning = "genomes to simulate from (a made-up one)"
        self.add_argument("--references", nargs="+", type=Path, default=[], metavar="FASTA", help=meaning)

    def add_sets(self) -> None:
        meaning = "folders of R1.fq.gz, R2.fq.gz and truth.tsv.gz"
        self.add_argument("--sets", nargs="+", type=Path, default=[], metavar="DIR", help=meaning)

    def add_seed(self) -> None:
        self.add_argument("--seed", type=int, default=1, metavar="N", help="for the simulation (1)")

    def add_scale(self) -> None:
        self.add_argument("--scale", type=float, default=1, help="multiplies every size, for a quick look (1)")
