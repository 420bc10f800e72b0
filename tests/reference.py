"""The `bayes` method and its consensus rules in slow, plain Python, as docs/methods.md describes them."""

import itertools
import math
from typing import NamedTuple

from streammerge.chemistry.adapters import KITS

COMPLEMENT = str.maketrans("ACGTN", "TGCAN")
ADAPTERS = [adapter[:20] for kit in KITS if kit.vouches for adapter in (kit.first, kit.second)]
DARK, POOR, SILENT = 3e-4, 1e-3, 1e-4

# worse, apart, weight in a sound pair, in a failing pair, in a repeat, in a tandem repeat
EXPLANATIONS = [
    (1, 0, 0.75, 0, 3e-8, 0.1),
    (3, 0, 0.25, 0, 3e-8, 0),
    (1, 0.02, 0, 1e-3, 1e-7, 0.3),
    (1, 0.06, 0, 3e-4, 2e-7, 0.3),
    (1, 0.15, 0, 3e-5, 1.2e-6, 0.2),
    (1, 0.3, 0, 1e-6, 1.2e-6, 0.1),
    (30, 0, 0, 1e-5, 1.2e-7, 0),
]


class Mate(NamedTuple):
    """As it was read."""

    bases: str
    qualities: list

    def reverse_complement(self):
        return Mate(self.bases.translate(COMPLEMENT)[::-1], self.qualities[::-1])

    @property
    def is_flat(self):
        return len(set(self.qualities)) == 1

    @property
    def is_of_unknown_quality(self):
        return self.is_flat and self.qualities[0] < 10

    @property
    def q2_tail(self):
        """Its cycles."""
        run = len(list(itertools.takewhile(lambda quality: quality == 2, reversed(self.qualities))))
        return range(len(self.bases) - (run if run > 1 else 0), len(self.bases))

    @property
    def trailing_gs(self):
        return len(self.bases) - len(self.bases.rstrip("G"))


def error(quality):
    return min(10 ** (-quality / 10) + 0.0003, 0.75)


def log_odds(rate, agree):
    return math.log(4 * (1 - rate) if agree else 4 * rate / 3)


def columns_of(first, second, length):
    """Each column's place in the first mate and in the reverse complement of the second."""
    shift = length - len(second.bases)
    return [(at, at - shift) for at in range(max(shift, 0), min(len(first.bases), length))]


def screen_score(a, b, columns):
    trusted = [
        a.bases[i] == b.bases[j]
        for i, j in columns
        if "N" not in (a.bases[i], b.bases[j]) and min(a.qualities[i], b.qualities[j]) >= 4
    ]
    return 2 * sum(trusted) - len(trusted), len(trusted)


def candidates_of(first, second):
    """{length: (score, trusted columns)}, in the order in which ties for the top score are settled."""
    b, found = second.reverse_complement(), {}
    n1, n2 = len(first.bases), len(second.bases)
    for length in [*range(n2, n1 + n2 - 4), *range(n2 - 1, 0, -1)]:
        columns = columns_of(first, second, length)
        head = columns[: 64 - abs(length - n2) % 8]
        if screen_score(first, b, head)[0] >= -8 and screen_score(first, b, columns)[0] >= 4:
            found[length] = screen_score(first, b, columns)
    for length in range(min(8, n2)):
        for kit in KITS:
            adapter = Mate(kit.first[:20], [40] * 20)
            if screen_score(first, adapter, [(length + at, at) for at in range(min(20, n1 - length))])[0] >= 10:
                found.setdefault(length, (0, 0))
    return found


def periodicity(bases):
    bases = bases[:64].replace("N", "G")
    excess = max(
        sum(x == y for x, y in zip(bases, bases[lag:], strict=False)) - len(bases[lag:]) / 4 for lag in range(1, 9)
    )
    return 1 + max(excess - 2, 0) / 2


def composition(overlap, both):
    def gc(bases):
        return sum(base in "CGN" for base in bases)

    share = min(max(int(64 * (gc(both) + 10) / (len(both) + 20) + 0.5), 1), 63) / 64
    return max(gc(overlap) * math.log(2 * share) + (len(overlap) - gc(overlap)) * math.log(2 * (1 - share)), 0)


def adapter_evidence(first, second, length, may_be_late):
    def fit(mate, adapter, cycle):
        overhang = zip(mate.bases[cycle:], mate.qualities[cycle:], adapter, strict=False)
        return sum(log_odds(min(error(q) + 0.02, 0.75), base == due) for base, q, due in overhang if base != "N")

    def best_fits(cycles):
        return [max(fit(mate, adapter, at) for adapter in ADAPTERS for at in cycles) for mate in (first, second)]

    one, other = map(math.exp, best_fits([length]))
    odds = 0.01 + 0.01 * (one + other) + 0.97 * one * other
    is_late = may_be_late and odds < 100 and length >= 20 and min(best_fits(range(length + 1, length + 21))) >= 8
    return 100 if is_late else odds


def rounded(log):
    """As the kernel's tables are, so that two equally likely failed ends are told apart in the same way."""
    return math.floor(4096 * log + 0.5) / 4096


def likeliest_failure(mate, length, logs):
    """`logs` are by column, from the mate's end inwards. Gives the columns, their odds as failed, and as usual."""
    overhang, options = max(len(mate.bases) - length, 0), []
    for count in range(1, len(logs) + 1):
        usual = [sum(column) for column in zip(*logs[:count], strict=True)]
        failed = max(rounded(math.log(POOR)) + usual[6], rounded(math.log(SILENT)) + usual[5])
        if count <= 16 and usual[7] >= rounded(0.003) * count:
            failed = max(failed, rounded(math.log(1e-3)))
        if overhang + count <= mate.trailing_gs:
            failed = max(failed, min(rounded(math.log(DARK)) + rounded(math.log(4)) * (overhang + count), 0))
        options.append((count, failed, usual))
    return max(options, key=lambda option: option[1] - option[2][1], default=(0, -math.inf, [0] * 7))


def end_gains(first, second, length, logs, differs, flatness):
    """What failed ends add to each explanation's log odds: in a true overlap, and in a repeat."""
    in_overlap, in_repeat, free = [0] * 7, [0] * 7, len(logs)
    for mate, is_flat, step in ((second, flatness[1], 1), (first, flatness[0], -1)):
        if sum(differs[::step][:16]) >= 2:
            longest = min(max(16, min(len(logs) // 2, 96) if is_flat else 0), free)
            count, failed, usual = likeliest_failure(mate, length, logs[::step][:longest])
            for number in range(7):
                in_overlap[number] += max(failed - usual[number], 0) if number < 2 else 0
                in_repeat[number] += max(max(failed, math.log(0.1)) - usual[number], 0)
            free -= count if failed > usual[1] else 0
    return in_overlap, in_repeat


def find_repeat(merged, overlap_start):
    """The unit's length, or 0, and the end of its first run of ten."""
    start = max(overlap_start - 40, 0)
    window, found = merged[start:].replace("N", "G"), (0, 0, 0)
    for unit in range(1, 57):
        places = range(min(64 - (unit - 1) % 8, len(window) - unit))
        ends = [at for at in places[9:] if window[at - 9 : at + 1] == window[at - 9 + unit : at + 1 + unit]]
        if len(ends) > found[0]:
            found = len(ends), unit, start + ends[0]
    return found[1:]


def extend(merged, unit, seed, places):
    score, best, furthest = 0, 0, seed
    for at in places:
        score += 3 if merged[at] == merged[at + unit] else -5
        if score > best:
            best, furthest = score, at
        if score <= best - 20:
            break
    return furthest


def slipping(first, second, length):
    columns = [i for i, _ in columns_of(first, second, length)]
    if not 0 < len(columns) <= 256:
        return 0
    merged = first.bases[: columns[0]] + second.reverse_complement().bases[columns[0] - length :]
    unit, seed = find_repeat(merged, columns[0])
    if not unit:
        return 0
    start = extend(merged, unit, seed, range(seed - 1, max(columns[0] - 128, 0) - 1, -1))
    end = extend(merged, unit, seed, range(seed + 1, min(columns[-1] + 129, length) - unit)) + 1 + unit
    agreeing = [at for at in columns if first.bases[at] == merged[at]]
    is_perfect = merged[start + 4 : end - unit - 4] == merged[start + unit + 4 : end - 4]
    chance = (0.1 if agreeing != columns else 0.02 if is_perfect else 0.0008) * math.exp(-len(columns) / 30)
    chance *= 0.25 ** max(15 - (end - start - unit), 0)
    for at in agreeing:
        copies = [merged[at + step * unit] for step in (-2, -1, 1, 2) if start <= at + step * unit < end]
        if merged[at] not in copies:
            chance *= 0.01 if len(copies) > 1 else 0.5 ** len(copies) if start <= at < end else 0.1
    return chance if chance > 1e-12 else 0


def evidence(first, second, length, repeat_factor, slip=0, flatness=None):
    """Without `flatness`, the ends cannot fail."""
    a, b = (Mate(mate.bases, [*mate.qualities[:-1], max(mate.qualities[-1] - 6, 0)]) for mate in (first, second))
    b, columns = b.reverse_complement(), columns_of(first, second, length)
    logs, differs, expected, mismatches = [], [], 0.0, 0
    for i, j in columns:
        has_n, agree = "N" in (a.bases[i], b.bases[j]), a.bases[i] == b.bases[j]
        e1, e2 = (0.75, 0.75) if has_n else (error(a.qualities[i]), error(b.qualities[j]))
        m = e1 + e2 - 4 * e1 * e2 / 3
        expected, mismatches = expected + m, mismatches + (not agree and not has_n)
        differs.append(not agree)
        rates = [max(m, min(worse * m, 0.6)) + apart * (1 - 4 * m / 3) for worse, apart, *_ in EXPLANATIONS]
        logs.append([rounded(log_odds(rate, agree)) for rate in rates] + [rounded(m)])
    sums = [sum(column[number] for column in logs) for number in range(7)]
    gains = end_gains(first, second, length, logs, differs, flatness) if flatness else ([0] * 7,) * 2
    in_overlap, in_repeat = ([log + more for log, more in zip(sums, gain, strict=True)] for gain in gains)
    greatest, n = max(in_repeat), max(len(columns), 1)
    sound, failing, repeat, tandem = (
        sum(math.exp(log - greatest) * row[kind] for log, row in zip(totals, EXPLANATIONS, strict=True))
        for kind, totals in ((2, in_overlap), (3, in_overlap), (4, in_repeat), (5, in_repeat))
    )
    overlap = "".join(a.bases[i] for i, _ in columns)
    true_overlap = sound + failing * (1 + (expected / n / 0.02) ** 2)
    chance = math.exp(min(composition(overlap, a.bases + b.bases) - greatest, 40)) * (1 + (mismatches / 5) ** 6)
    ratio = true_overlap / ((chance + repeat * (30 / n) ** 2 * repeat_factor) * periodicity(overlap) + tandem * slip)
    has_overhang = length < max(len(a.bases), len(b.bases))
    return ratio * adapter_evidence(first, second, length, ratio >= 1) if has_overhang else ratio


def is_blank(first, second):
    return any(10 * sum(base not in "NG" for base in mate.bases) <= len(mate.bases) for mate in (first, second))


def poly_g_tail(mate):
    if len(mate.bases) < 12 or mate.bases[-12:].count("G") < 11:
        return 0
    tail = score = best = 0
    for back, base in enumerate(reversed(mate.bases), 1):
        score += 1 if base == "G" else -3
        if score > best:
            tail, best = back, score
        if score < best - 8:
            break
    return tail


def without_tail(mate):
    kept = len(mate.bases) - poly_g_tail(mate)
    return Mate(mate.bases[:kept], mate.qualities[:kept])


def with_assumed_qualities(mate):
    cycles = len(mate.bases)
    if mate.is_of_unknown_quality or set(mate.qualities) == {30}:
        highest, lowest = (18, 4) if mate.is_of_unknown_quality else (34, 12)
        places = (cycle / cycles for cycle in range(cycles))
        return Mate(mate.bases, [int(highest - (highest - lowest) * place * place**0.5 + 0.5) for place in places])
    return Mate(mate.bases, mate.qualities[: mate.q2_tail.start] + [12] * len(mate.q2_tail))


def as_screened(mate):
    """Without a long dark tail, and with no trust in a shorter one."""
    hidden = mate.trailing_gs if mate.trailing_gs >= 6 and not poly_g_tail(mate) else 0
    return without_tail(Mate(mate.bases, mate.qualities[: len(mate.bases) - hidden] + [0] * hidden))


def posteriors(first, second):
    """The probability of each fragment length that passes the screen."""
    flatness = first.is_flat, second.is_flat
    first, second = with_assumed_qualities(first), with_assumed_qualities(second)
    candidates, weights = candidates_of(as_screened(first), as_screened(second)), {}
    first, second = without_tail(first), without_tail(second)
    top = max(candidates, key=lambda length: candidates[length][0], default=None)
    for length, (score, compared) in candidates.items():
        rival = max((other[0] for at, other in candidates.items() if at != length), default=0)
        if length != top and 2 * score < min(compared, rival):
            continue
        arguments = first, second, length, min(len(candidates), 16) * (1 + max(rival - 8, 0) / 4)
        weight = 0.01 * evidence(*arguments)
        if length == top or weight >= 1:
            may_slip = length != top or rival > 8 or len(columns_of(first, second, length)) <= 72
            weight = 0.01 * evidence(*arguments, slipping(first, second, length) if may_slip else 0, flatness)
        weights[length] = min(weight, 1e36)
    return {length: weight / (1 + sum(weights.values())) for length, weight in weights.items()}


def phred(chance):
    return int(-10 * math.log10(chance) + 0.5)


def call(base, quality, other, other_quality):
    if "N" in (base, other):
        return (
            (other, other_quality) if other != "N" else (base, quality if base != "N" else min(quality, other_quality))
        )
    e1, e2 = (0.75 if q < 2 else 10 ** (-q / 10) for q in (quality, other_quality))
    disagree = e1 + e2 - 4 * e1 * e2 / 3
    wrong = e1 * e2 / 3 / (1 - disagree) if base == other else min(e1, e2) * (1 - max(e1, e2) / 3) / disagree
    return base if quality > other_quality else other, min(phred(wrong), max(41, quality, other_quality))


def silenced(mate):
    return Mate(mate.bases, without_tail(mate).qualities + [0] * poly_g_tail(mate))


def call_every_column(first, second, length):
    b, shift, called = second.reverse_complement(), length - len(second.bases), []
    for at in range(length):
        readings = [(m.bases[i], m.qualities[i]) for m, i in ((first, at), (b, at - shift)) if 0 <= i < len(m.bases)]
        called.append(readings[0] if len(readings) == 1 else call(*readings[0], *readings[1]))
    return called


def as_mate(called):
    return Mate("".join(base for base, _ in called), [quality for _, quality in called])


def posterior_consensus(first, second, length):
    return as_mate(call_every_column(silenced(first), silenced(second), length))


def seen_by(other, cycle, length):
    """The other mate's reading of this cycle's base, on this mate's strand."""
    return other.bases[length - 1 - cycle].translate(COMPLEMENT) if 0 <= length - 1 - cycle < len(other.bases) else ""


def silenced_unless_confirmed(mate, other, length):
    tail = range(len(mate.bases) - poly_g_tail(mate), len(mate.bases))
    confirmed = sum(seen_by(other, cycle, length) == mate.bases[cycle] for cycle in tail)
    return mate if 4 * confirmed >= 3 * len(tail) else silenced(mate)


def error_rate(mate, is_second, cycle, true_base, is_flat, q2_tail):
    quality, around = mate.qualities[cycle], mate.qualities[max(cycle - 4, 0) : cycle + 5]
    if (is_flat or cycle in q2_tail) and quality:
        quality, log = 12 if quality < 10 else min(quality, 17), 0
        slope, last, of_second, of_a, of_g = 1.1, 4, 0.7, 0.6, 0.4
    else:
        log = -0.025 * (min(max(sum(around) // (4 * len(around)), 2), 9) * 4 + 2 - 30)
        slope, last, of_second, of_a, of_g = (0.1, 2.7, 0.03, 0, 0.3) if quality >= 20 else (-0.2, 2.7, 0.05, 0, 0)
    log += last if cycle == len(mate.bases) - 1 else slope * (min(cycle // 16, 19) * 16 + 8 - 200) / 100
    log += of_second * is_second + of_a * (true_base == "A") + of_g * (mate.bases[cycle] == "G")
    return (10 ** (-quality / 10) if quality else 100) * math.exp(log)


def failed_end(mate, length, depths, rates):
    """`depths` and `rates` are the conflicts', from the mate's end inwards. Gives how many it explains, and odds."""
    dark_columns, best = mate.trailing_gs - max(len(mate.bases) - length, 0), (0, 0)
    for count, depth in enumerate(depths, 1):
        if depth < 48:
            ordinary = math.prod(min(sum(pair), 1) for pair in rates[:count])
            dark = DARK * 3**count if depth < dark_columns else 0
            odds = (dark + SILENT * 0.3**count * 0.7 ** (depth + 1 - count)) / ordinary
            best = (count, odds) if odds > best[1] else best
    return best[0], min(best[1], 1e9)


def weigh_conflicts(first, second, length, flatness, q2_tails):
    """{place in the fragment: each mate's odds of being wrong}"""
    places = [at for at, _ in columns_of(first, second, length)]
    alone = {
        at: (
            error_rate(first, False, at, seen_by(second, at, length), flatness[0], q2_tails[0]),
            error_rate(
                second, True, length - 1 - at, seen_by(first, length - 1 - at, length), flatness[1], q2_tails[1]
            ),
        )
        for at in places
        if len({first.bases[at], seen_by(second, at, length)} - {"N"}) == 2
    }
    rates = []
    for at, (one, other) in alone.items():
        blames = [pair[0] / sum(pair) for near, pair in alone.items() if 0 < abs(near - at) <= 32]
        rates.append((one * (12 + sum(blames)) / (12 + len(blames) - sum(blames)), other))
    first_count, first_odds = failed_end(first, length, [places[-1] - at for at in alone][::-1], rates[::-1])
    second_count, second_odds = failed_end(second, length, [at - places[0] for at in alone], rates)
    return {
        at: (
            pair[0] + first_odds * sum(pair) * (number >= len(rates) - first_count),
            pair[1] + second_odds * sum(pair) * (number < second_count),
        )
        for number, (at, pair) in enumerate(zip(alone, rates, strict=True))
    }


def context_consensus(first, second, length):
    unknown = first.is_of_unknown_quality, second.is_of_unknown_quality
    are_flat = first.is_flat and second.is_flat and (any(unknown) or first.qualities[0] == second.qualities[0])
    flatness = (True, True) if are_flat else unknown
    mates = silenced_unless_confirmed(first, second, length), silenced_unless_confirmed(second, first, length)
    called, q2_tails = call_every_column(*mates, length), (first.q2_tail, second.q2_tail)

    def assumed(number, at):
        cycle = length - 1 - at if number else at
        quality = mates[number].qualities[cycle]
        return 12 if unknown[number] or (quality and cycle in q2_tails[number]) else quality

    for at, _ in columns_of(first, second, length):
        if first.bases[at] == seen_by(second, at, length) != "N":
            called[at] = call(first.bases[at], assumed(0, at), first.bases[at], assumed(1, at))
    for at, rates in weigh_conflicts(*mates, length, flatness, q2_tails).items():
        winner = int(rates[0] > rates[1])
        base = seen_by(second, at, length) if winner else first.bases[at]
        called[at] = base, min(phred(min(rates) / sum(rates)), assumed(winner, at))
    return as_mate(called)
