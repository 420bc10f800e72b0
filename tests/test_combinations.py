"""Draws a method, a task, trimming, filters, outputs and reports together, and checks all that the run writes.

The reads have no errors, so what should be written of each follows from how it was made.
"""

import csv
import dataclasses
import gzip
import io
import json
import random
from collections import Counter
from typing import NamedTuple

import pytest

from benchmarks.simulate import reverse_complement
from streammerge import Options, Statistics
from tests.support import Read, interleaved, pair_from, parse, run

CYCLES, TAIL = 100, 14
PRIMERS = b"CCTACGGGAGGCTGCAG", b"GACTACACGGGTATCTAATCC"
MERGE, TRIMMING, EVERY_TASK = ("merge",), ("merge", "trim"), ("merge", "trim", "correct")
# Each option's values, and the tasks that take it. A switch has the value True.
DRAWN = {
    "clip": (TRIMMING, ["4", "10,0", "0,7"]),
    "trim_ends": (TRIMMING, [10]),
    "trim_unmerged": (TRIMMING, [True]),
    "keep_overhangs": (TRIMMING, [True]),
    "join_unmerged": (MERGE, [0, 10]),
    "trim_quality": (EVERY_TASK, [10]),
    "min_overlap": (EVERY_TASK, [12, 60]),
    "consensus": (EVERY_TASK, ["context", "posterior", "flash", "pear"]),
    "n_at_conflicts": (EVERY_TASK, [True]),
    "max_quality": (EVERY_TASK, [38]),
    "profile": (EVERY_TASK, ["auto"]),
    "kmer_correct": (MERGE, [True]),
    "extend": (MERGE, [20]),
    "min_length": (EVERY_TASK, [45, 90]),
    "max_length": (EVERY_TASK, [140]),
    "max_n": (("merge", "correct"), [5]),
    "max_expected_errors": (("merge", "correct"), [0.025]),
    "max_expected_error_rate": (("merge", "correct"), [0.0002]),
    "max_mismatches": (("merge", "correct"), [0]),
    "min_quality": (("merge", "correct"), [20]),
    "head": (EVERY_TASK, [50]),
    "gzip": (EVERY_TASK, [True]),
    "discarded": (EVERY_TASK, ["discarded"]),
    "orphans": (EVERY_TASK, ["orphans"]),
    "alignments": (EVERY_TASK, ["alignments"]),
    "counts": (MERGE, ["counts"]),
    "uniques": (MERGE, ["uniques"]),
    "html": (EVERY_TASK, ["page"]),
    "histogram": (EVERY_TASK, ["histogram"]),
    "multiqc": (EVERY_TASK, ["multiqc"]),
}
DRAWN_BY_RULE = (
    "method parameters primer1 primer2 primers primer_mix keep_untrimmed keep_starts unmerged unmerged2 json"
)
DRAWN_BY_RULE += " details"
# These tune an option that is drawn, or concern only the input and the machine.
NOT_DRAWN = (
    "compression_level confidence expect_length quality_table adapter1 adapter2 learn_pairs extend_mode kmer_size "
    "kmer_filter kmer_probability phred fasta_quality name_check follow until idle_timeout memory workers tmp_dir "
    "sample"
)
PARAMETERS = {"pear": "trim_quality=5", "flash": "outies=true", "ngmerge": "dovetails=true", "bbmerge": "preset=loose"}


class Made(NamedTuple):
    mates: tuple[Read, Read]
    fragment: bytes
    has_primers: bool
    tail: str  # what R1 ends in: "poor", "poly-G" or nothing


def draw(rng):
    task, options = rng.choice(("merge", *EVERY_TASK)), {"method": rng.choice(["bayes", "bayes", "pear", *PARAMETERS])}
    if options["method"] in PARAMETERS and rng.random() < 0.6:
        options["parameter"] = PARAMETERS[options["method"]]
    for name, (tasks, values) in DRAWN.items():
        if task in tasks and rng.random() < (0.5 if tasks == TRIMMING or name == "discarded" else 0.25):
            options[name] = rng.choice(values)
    if task in TRIMMING and rng.random() < 0.5:
        given = {"primer1": PRIMERS[0].decode(), "primer2": PRIMERS[1].decode()}
        options |= rng.choice([given, given, given | {"primer_mix": True}, {"primers": "panel"}])
        options["keep_untrimmed"] = rng.random() < 0.5
    options["keep_starts"] = "trim_ends" in options and rng.random() < 0.5
    second = "unmerged2" if task == "merge" else "output2"
    options |= {"unmerged": "unmerged"} if task == "merge" else {}
    options |= {second: "second"} if rng.random() < 0.5 else {}
    return task, options | {"output": "output", "json": "report", "details": "details"}


def clips_of(options):
    counts = list(map(int, options.get("clip", "0").split(",")))
    return counts[0], counts[-1]


def make_pair(rng, number, clips):
    def bases(count):
        return bytes(rng.choices(b"ACGT", k=count))

    length, has_primers = rng.choice([72, 84, 110, 130, 160, 400, 400]), rng.random() < 0.8
    first, second = (bases(clip) + primer * has_primers for clip, primer in zip(clips, PRIMERS, strict=True))
    fragment = first + bases(length - len(first) - len(second)) + reverse_complement(second)
    r1, r2 = pair_from(fragment, CYCLES, b"r%d" % number)
    tail = rng.choice(["poor", "poly-G", ""]) if length == 400 else ""
    if tail == "poor":
        r1 = r1._replace(qualities=r1.qualities[:-TAIL] + b"$" * TAIL)
    if tail == "poly-G":
        r1 = r1._replace(bases=r1.bases[: -TAIL - 3] + b"ACT" + b"G" * TAIL)
    return Made((r1, r2), fragment, has_primers, tail)


def starts_of(made, options, with_primers):
    is_cut = with_primers and made.has_primers and "keep_untrimmed" in options
    return [clip + len(primer) * is_cut for clip, primer in zip(clips_of(options), PRIMERS, strict=True)]


def window_of(made, side, task, options):
    """The cycles that are written of a mate that stays a mate."""
    seeks_adapters = task == "trim" or "trim_unmerged" in options
    starts, end = starts_of(made, options, seeks_adapters), CYCLES
    if seeks_adapters:
        end = min(end, len(made.fragment) - starts[1 - side])
    cuts_poor_tail = "trim_ends" in options or (task == "merge" and options.get("parameter") == PARAMETERS["pear"])
    if side == 0 and made.tail == "poor" and cuts_poor_tail:
        end -= TAIL - ("trim_ends" not in options)  # PEAR keeps the first poor base
    if side == 0 and made.tail == "poly-G" and "trim_unmerged" in options:
        end -= TAIL
    return slice(starts[side], end)


def reads_in(folder, options, *names):
    """The reads of one file, or of two taken in turn, by name."""
    texts = [(folder / name).read_bytes() for name in names if (folder / name).exists()]
    files = [parse(gzip.decompress(text) if "gzip" in options else text) for text in texts]
    found = {}
    for read in (read for reads in zip(*files, strict=True) for read in reads):
        found.setdefault(read.name.decode(), []).append(read)
    return found


def check_reads(folder, task, options, pairs, rows):
    merged = reads_in(folder, options, "output") if task == "merge" else {}
    mates = reads_in(folder, options, "unmerged" if task == "merge" else "output", "second")
    kept = [row for row in rows if row["outcome"] != "discarded"]
    assert list(merged) == [row["name"] for row in kept if task == "merge" and row["outcome"] == "merged"]
    assert list(mates) == [row["name"] for row in kept if row["name"] not in merged]
    if "discarded" in options:
        discarded = reads_in(folder, options, "discarded")
        assert list(discarded) == [row["name"] for row in rows if row not in kept]
        assert all(tuple(reads) == pairs[name].mates or pairs[name].tail for name, reads in discarded.items())
    for row in kept:
        made = pairs[row["name"]]
        is_true_overlap = row["reason"] == "overlapped" and row["mismatches"] == "0" and int(row["overlap"]) > 20
        if row["name"] in merged and is_true_overlap:
            first, second = starts_of(made, options, with_primers=True)
            assert merged[row["name"]][0].bases == made.fragment[first : len(made.fragment) - second], row
        for side, written in enumerate(mates.get(row["name"], ())):
            window, given = window_of(made, side, task, options), made.mates[side]
            if row["outcome"] == "unmerged" and len(made.fragment) > CYCLES:  # then nothing shows the fragment's end
                assert written.bases in (given.bases[window], given.bases[window.start :]), (row, side)
                assert len(made.fragment) < 400 or written.bases == given.bases[window], (row, side)
            elif row["outcome"] == "unmerged" or is_true_overlap:
                assert written.bases == given.bases[window], (row, side)
            if task != "correct":
                assert written.qualities == given.qualities[window.start :][: len(written.bases)], (row, side)
    return merged


def check_counts(report, rows, merged):
    assert +Counter(report["reasons"]) == Counter(row["reason"] for row in rows)
    for fate in ("merged", "unmerged", "discarded"):
        assert report[fate] == sum(row["outcome"] == fate for row in rows)
    for histogram, column in (("lengths", "length"), ("overlaps", "overlap")):
        assert report[histogram] == Counter(row[column] for row in rows if row["outcome"] == "merged")
    assert not merged or report["lengths"] == Counter(str(len(read.bases)) for (read,) in merged.values())
    quality, trimming = report["survey"]["read_quality"], report["trimming"]
    assert quality["pairs"] == report["evidence"]["pairs"] == report["pairs"] == len(rows)
    assert quality["r1"]["lengths"] == {str(CYCLES): len(rows)}
    assert not trimming or trimming["poly_g"] <= quality["with_poly_g"]
    assert all(row["merged"] <= row["pairs"] <= len(rows) for row in (trimming or {}).get("primers", ()))
    for locus, reasons in (trimming or {}).get("loci", {}).items():
        assert reasons == Counter(row["reason"] for row in rows if row["locus"] == locus)
    again = Statistics.from_dict(report).to_dict()
    assert json.loads(json.dumps(again)) == {name: report[name] for name in again}


@pytest.mark.parametrize("seed", range(120))
def test_features_work_together(seed, tmp_path):
    rng = random.Random(seed)
    task, options = draw(rng)
    pairs = {f"r{number}": make_pair(rng, number, clips_of(options)) for number in range(80)}
    (tmp_path / "in.fq").write_bytes(interleaved(made.mates for made in pairs.values()))
    (tmp_path / "panel").write_bytes(b"locus,primer1,primer2\nother,TTGACCAGTCCA,ACGTTGCAAGGT\nv34,%b,%b\n" % PRIMERS)
    given = {f"--{name.replace('_', '-')}": value for name, value in options.items() if value is not False}
    flags = [flag if value is True else f"{flag}={value}" for flag, value in given.items()]
    print(task, *flags)
    summary = run(task, "in.fq", "-j1", *flags, cwd=tmp_path).stderr.decode()
    rows = list(csv.DictReader(io.StringIO((tmp_path / "details").read_text()), delimiter="\t"))
    assert [row["name"] for row in rows] == list(pairs)[: options.get("head")] and "peak memory" in summary
    report = json.loads((tmp_path / "report").read_text())
    check_counts(report, rows, merged := check_reads(tmp_path, task, options, pairs, rows))
    sequences = Counter(read.bases.decode() for (read,) in merged.values())
    if "counts" in options:
        table = [line.split("\t") for line in (tmp_path / "counts").read_text().splitlines()[1:]]
        assert {row[0]: int(row[1]) for row in table} == sequences
    if "uniques" in options:
        assert sorted((tmp_path / "uniques").read_text().splitlines()[1::2]) == sorted(sequences)
    if "html" in options:
        assert (tmp_path / "page").read_text().endswith("</html>\n")
    if "histogram" in options:
        assert dict(map(str.split, (tmp_path / "histogram").read_text().splitlines()[1:])).keys() == set(
            report["lengths"]
        )
    if "multiqc" in options:
        assert len([json.loads(file.read_text()) for file in (tmp_path / "multiqc").iterdir()]) == 3


def test_every_option_is_drawn_or_set_aside():
    listed = [*DRAWN, *DRAWN_BY_RULE.split(), *NOT_DRAWN.split()]
    assert sorted(listed) == sorted(field.name for field in dataclasses.fields(Options))
