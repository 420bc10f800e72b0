"""PEAR's and NGmerge's decisions in plain Python, trying every length in full. Neither program is packaged."""

import functools
import math
from collections import Counter
from fractions import Fraction

from benchmarks.simulate import reverse_complement


def overlaps(pair):
    """Each fragment length, longest first, with its columns: (base, quality, other base, other quality)."""
    first = list(zip(pair[0].bases.decode(), pair[0].qualities, strict=True))
    second = list(zip(reverse_complement(pair[1].bases).decode(), pair[1].qualities[::-1], strict=True))
    for length in range(len(first) + len(second) - 1, 0, -1):
        shift = length - len(second)
        facing = zip(first[max(shift, 0) :], second[max(-shift, 0) :], strict=False)
        yield length, [(base, quality - 33, other, its - 33) for (base, quality), (other, its) in facing]


def ngmerge_length(pair, least, least_dovetail, limit, shortest):
    ranked = []
    for length, columns in overlaps(pair):
        known = [base != other for base, _, other, _ in columns if "N" not in (base, other)]
        is_dovetail = length < max(len(mate.bases) for mate in pair)
        if len(known) >= (least_dovetail if is_dovetail else least) and sum(known) <= limit * len(known):
            ranked.append((Fraction(sum(known), len(known)), length if shortest else -length))
    return abs(min(ranked)[1]) if ranked else None


class Pear:
    def __init__(self, pairs):
        counts = Counter(b"".join(mate.bases for pair in pairs for mate in pair).decode().replace("N", ""))
        self.shares = {base: count / counts.total() for base, count in counts.items()}
        self.chance = sum(share**2 for share in self.shares.values())
        self.agreement = functools.cache(self._agreement)

    def _agreement(self, base, quality, other, other_quality):
        if "N" in (base, other):
            return self.chance
        shares, e1, e2 = self.shares, 10 ** (-quality / 10), 10 ** (-other_quality / 10)
        rest = [share for third, share in shares.items() if third not in (base, other)]
        both_wrong = e1 * e2 * sum(share**2 for share in rest) / sum(rest) ** 2
        if base == other:
            return (1 - e1) * (1 - e2) + both_wrong
        first_wrong = (1 - e2) * e1 * shares[other] / (1 - shares[base])
        return first_wrong + (1 - e1) * e2 * shares[base] / (1 - shares[other]) + both_wrong

    def length(self, pair, kind, least, cutoff):
        best = (0, None, 0, 0)
        for length, columns in overlaps(pair):
            agreement = sum(self.agreement(*column) for column in columns)
            mismatches = sum(base != other or base == "N" for base, _, other, _ in columns)
            expected = 2 * agreement - len(columns)
            score = {1: expected, 2: agreement - mismatches, 3: len(columns) - 2 * mismatches}[kind]
            if score > best[0]:
                best = (score, length, expected, len(columns))
        return best[1] if best[2] > cutoff and best[3] >= least else None


def pear_cutoff(p_value, least, chance):
    chance = math.floor(100 * chance) / 100

    def at_most(matches, columns):
        return sum(
            math.comb(columns, k) * chance**k * (1 - chance) ** (columns - k) for k in range(min(matches, columns) + 1)
        )

    for score in range(100):
        if 1 - math.prod(at_most((columns + score) // 2, columns) for columns in range(least, 200)) ** 2 < p_value:
            return score
    raise AssertionError("no cut-off")
