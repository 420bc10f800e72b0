#!/usr/bin/env python3
"""Estimates the quality table of `--consensus ngmerge` from real reads whose fragments are known.

usage: python scripts/estimate_quality_table.py DIR... > streammerge/chemistry/quality_table.txt

Each folder holds R1.fq.gz, R2.fq.gz and truth.tsv.gz. The last has a heading row, and the columns `index` (of the pair,
from 0) and `fragment` (its true bases, on R1's strand).

Every overlap column is called as the rule calls it, and checked against the fragment. Most combinations of two
qualities are seen too seldom to stand alone, so a smooth surface is fitted to the counts.
"""

import csv
import gzip
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from streammerge.chemistry.quality_tables import format_tables

SIZE = 42  # qualities 0 to 41
SURE = 33  # where both mates agree at this quality, a difference from the truth is the molecule's, not the machine's
_COMPLEMENT = bytes.maketrans(b"ACGT", b"TGCA")
_N = ord("N")

Read = tuple[np.ndarray, np.ndarray]


def read_mates(path: Path, reverse: bool) -> list[Read]:
    lines = gzip.decompress(path.read_bytes()).splitlines()
    step = -1 if reverse else 1
    return [
        (
            np.frombuffer(bases.translate(_COMPLEMENT if reverse else None), np.uint8)[::step],
            np.minimum(np.frombuffer(qualities, np.uint8) - 33, SIZE - 1)[::step],
        )
        for bases, qualities in zip(lines[1::4], lines[3::4], strict=True)
    ]


def overlaps(folder: Path) -> Iterator[np.ndarray]:
    """For each pair, five rows over its overlap: each mate's bases and qualities, and the true bases."""
    firsts, seconds = read_mates(folder / "R1.fq.gz", False), read_mates(folder / "R2.fq.gz", True)
    with gzip.open(folder / "truth.tsv.gz", "rt") as truth:
        for row in csv.DictReader(truth, delimiter="\t"):
            first, second = firsts[int(row["index"])], seconds[int(row["index"])]
            fragment = np.frombuffer(row["fragment"].encode(), np.uint8)
            shift = len(fragment) - len(second[0])
            places = np.arange(max(shift, 0), min(len(first[0]), len(fragment)))
            yield np.stack(
                [*(part[places] for part in first), *(part[places - shift] for part in second), fragment[places]]
            )


def count_set(folder: Path) -> np.ndarray:
    """Counts by [agreeing, conflicting][columns, wrong calls][R1's quality][R2's quality]."""
    columns = np.concatenate(list(overlaps(folder)), axis=1)
    base, quality, other, other_quality, truth = columns[:, (columns[0] != _N) & (columns[2] != _N)]
    wrong = np.where(quality > other_quality, base, other) != truth
    counts = np.zeros((2, 2, SIZE, SIZE))
    for kind, weights in enumerate((1, wrong)):
        np.add.at(counts[:, kind], ((base != other).astype(int), quality, other_quality), weights)
    agreeing, wrong_agreeing = counts[0]
    wrong_agreeing -= agreeing * wrong_agreeing[SURE:, SURE:].sum() / agreeing[SURE:, SURE:].sum()
    return counts


def fit_qualities(columns: np.ndarray, wrong: np.ndarray) -> np.ndarray:
    """Logistic regression of a wrong call on the higher and the lower quality, by Newton's method, in Phred units."""
    first, second = np.indices((SIZE, SIZE)).reshape(2, -1)
    terms = np.stack([np.ones(SIZE * SIZE), np.maximum(first, second), np.minimum(first, second)], axis=1)
    columns, wrong, weights = columns.ravel(), wrong.ravel(), np.zeros(3)
    for _ in range(50):
        rates = 1 / (1 + np.exp(-terms @ weights))
        curvature = terms.T * (columns * rates * (1 - rates)) @ terms
        weights += np.linalg.solve(curvature, terms.T @ (wrong - columns * rates))
    return np.rint(-10 * np.log10(rates)).astype(int).reshape(SIZE, SIZE)


def main(folders: list[str]) -> None:
    if not folders or not all(Path(folder, "truth.tsv.gz").is_file() for folder in folders):
        sys.exit(__doc__)
    agreeing, conflicting = (fit_qualities(*kind) for kind in sum(count_set(Path(folder)) for folder in folders))
    # Agreement earns at most what Illumina gives a base; a conflict cannot make the better base surer.
    better = np.maximum(*np.indices((SIZE, SIZE)))
    tables = np.clip(agreeing, better, SIZE - 1), np.minimum(conflicting, better)
    sys.stdout.buffer.write(format_tables(*(table.tolist() for table in tables)))


if __name__ == "__main__":
    main(sys.argv[1:])
