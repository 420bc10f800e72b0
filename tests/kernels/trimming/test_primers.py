import io
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streammerge
from benchmarks import primers as benchmark
from benchmarks.simulate import reverse_complement
from tests.kernels.trimming.amplicons import FLAGS, FORWARD, INSERT, PRIMERS, REVERSE, amplicon, amplicon_pair
from tests.support import (
    SHARED,
    Read,
    fastq,
    interleaved,
    merge_reads,
    miscalled,
    needs_programs,
    needs_shared,
    pair_from,
    parse,
    random_bases,
    run,
)


def sequence_of(pair, **options):
    result = merge_reads(pair, **PRIMERS | options)
    return result.merged.sequence.encode() if result.merged else result.reason


@settings(max_examples=150)
@given(st.integers(0, 15), st.integers(0, 15), st.integers(10, 200), st.booleans())
def test_primers_and_spacers_go_whatever_the_length_and_orientation(first, second, length, turned):
    assert sequence_of(amplicon_pair(INSERT[:length], spacers=(first, second), turned=turned)) == INSERT[:length]


def test_a_turned_read_keeps_each_quality_with_its_base():
    first, second = amplicon_pair(INSERT[:5] + b"N" + INSERT[6:])
    first = miscalled(first, len(FORWARD) + 2, quality=11)
    straight, turned = (merge_reads(pair, **PRIMERS).merged for pair in ((first, second), (second, first)))
    assert straight[1:] == turned[1:] and turned.qualities[2] == chr(33 + 11) and turned.sequence[5] == "N"


@pytest.mark.parametrize("cycles", [(0,), (16,), (3, 9), (15, 16)])
def test_a_few_mismatches_do_not_move_the_cut(cycles):
    first, second = amplicon_pair(spacers=(4, 0))
    assert sequence_of((miscalled(first, *(4 + cycle for cycle in cycles)), miscalled(second, *cycles))) == INSERT


@pytest.mark.parametrize("at", range(14))
@pytest.mark.parametrize("edit", ["deletion", "insertion"])
def test_a_primer_that_was_made_with_a_base_too_few_or_too_many(at, edit):
    made = FORWARD[:at] + (FORWARD[at + 1 :] if edit == "deletion" else b"T" + FORWARD[at:])
    assert sequence_of(amplicon_pair(forward=made)) == INSERT


def test_a_base_that_the_code_does_not_allow_is_an_error():
    wrong_twice = miscalled(amplicon_pair()[0], 1, 3).bases[: len(FORWARD)]
    assert sequence_of(amplicon_pair(forward=wrong_twice.replace(b"CTGCAG", b"CAGCAG"))) == INSERT
    assert sequence_of(amplicon_pair(forward=wrong_twice.replace(b"CTGCAG", b"CCGCAG"))) == "no_primer"


def test_a_pair_that_lacks_a_primer_is_discarded_as_it_was_read():
    pair = amplicon_pair(reverse=random_bases(21))
    result = merge_reads(pair, **PRIMERS, clip=0, trim_ends=40)
    assert (result.outcome, result.reason) == ("discarded", "no_primer")
    assert [mate.sequence.encode() for mate in result.mates] == [read.bases for read in pair]


@pytest.mark.parametrize("turned", [False, True])
def test_keep_untrimmed_cuts_the_primer_that_is_there(turned):
    other = random_bases(21)
    pair = amplicon_pair(reverse=other, turned=turned)
    assert sequence_of(pair, keep_untrimmed=True) == INSERT + reverse_complement(other)
    assert sequence_of(pair_from(INSERT, 150), keep_untrimmed=True) == INSERT


def test_a_primer_is_sought_after_the_clip():
    pair = amplicon_pair(spacers=(30, 3))
    assert sequence_of(pair) == "no_primer"
    assert sequence_of(pair, clip="24,0") == INSERT


@pytest.mark.parametrize("spacer", [16, 17, 18])
def test_a_primer_just_beyond_the_longest_spacer_is_not_cut_in_part(spacer):
    assert sequence_of(amplicon_pair(spacers=(spacer, 0))) == "no_primer"


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("length", [60, 90, 105])
def test_the_opposite_primer_shows_the_end_when_the_other_mate_is_noise(length, turned):
    first, second = amplicon_pair(INSERT[:length], spacers=(0, 12), turned=turned)
    start, other_start = (33, 17) if turned else (17, 33)
    first = Read(first.name, first.bases[: start + length + 12], first.qualities[: start + length + 12])
    pair = first, second._replace(bases=second.bases[:other_start] + random_bases(150 - other_start, 8))
    result = merge_reads(pair, **PRIMERS, trim_unmerged=True, join_unmerged=10)
    assert result.outcome == "unmerged" and result.mates[0].sequence.encode() == first.bases[start:-12]


def test_filters_judge_the_read_without_its_primers():
    first, second = amplicon_pair()
    pair = first._replace(qualities=b"#" * 17 + first.qualities[17:], bases=b"N" + first.bases[1:]), second
    assert sequence_of(pair, min_length=200, max_length=200, max_expected_errors=0.1, max_n=0) == INSERT
    assert sequence_of(pair, min_length=201) == "too_short"
    assert merge_reads(pair, **PRIMERS).length == 200


def test_primer_dimers():
    assert [sequence_of(amplicon_pair(INSERT[:length])) for length in (0, 9)] == ["primer_dimer"] * 2
    assert sequence_of(amplicon_pair(INSERT[:4]), min_length=1) == INSERT[:4]


@pytest.mark.parametrize("turned", [False, True])
def test_joined_pairs_lose_their_primers(turned):
    insert = random_bases(400, 3)
    joined = insert[: 150 - len(FORWARD)] + b"N" * 5 + insert[len(REVERSE) - 150 :]
    assert sequence_of(amplicon_pair(insert, turned=turned), join_unmerged=5, max_n=0) == joined


def test_unmerged_pairs_lose_their_primers_only_on_request():
    pair = amplicon_pair(random_bases(400, 3), spacers=(2, 0))
    as_read, trimmed = (merge_reads(pair, **PRIMERS, trim_unmerged=trims).mates for trims in (False, True))
    assert [mate.sequence.encode() for mate in as_read] == [read.bases for read in pair]
    assert [mate.sequence.encode() for mate in trimmed] == [pair[0].bases[19:], pair[1].bases[21:]]


def test_trim_cuts_both_primers_from_both_mates():
    pairs = [amplicon_pair(INSERT[:60]), amplicon_pair(INSERT[:120]), amplicon_pair(random_bases(400))]
    reads = [read.bases for read in parse(run("trim", *FLAGS, stdin=interleaved(pairs)).stdout)]
    inserts = [strand for length in (60, 120) for strand in (INSERT[:length], reverse_complement(INSERT[:length]))]
    assert reads == [*inserts, pairs[2][0].bases[17:], pairs[2][1].bases[21:]]


@pytest.mark.parametrize("method", ["pear", "flash", "bbmerge", "ngmerge"])
def test_every_method(method):
    assert sequence_of(amplicon_pair(turned=True), method=method) == INSERT


def write_panel(folder, primers):
    files = [folder / "forward.fa", folder / "reverse.fa"]
    for side, file in enumerate(files):
        file.write_bytes(b"".join(b">%c%d x\n%s\n" % (b"fr"[side], n, pair[side]) for n, pair in enumerate(primers)))
    return dict(zip(PRIMERS, files, strict=True))


def test_a_panel_of_500(tmp_path):
    primers = [(random_bases(18 + n % 13, n), random_bases(30 - n % 13, 1000 + n)) for n in range(500)]
    files, pairs, inserts = write_panel(tmp_path, primers), [], []
    for number, (forward, reverse) in enumerate(primers):
        for copy in range(number % 3):
            inserts.append(random_bases(150, 2000 + number))
            first, second = amplicon_pair(inserts[-1], forward, reverse, (number % 13, 0))
            pair = miscalled(first, number % 13 + 3, number % 13 + 12), miscalled(second, number % 8)
            pairs.append(pair[::-1] if copy else pair)
    pairs.append(amplicon_pair(INSERT, primers[0][0], primers[1][1]))
    output, reports = io.BytesIO(), {"json": tmp_path / "r.json", "html": tmp_path / "r.html"}
    statistics = streammerge.merge(io.BytesIO(interleaved(pairs)), output=output, **files, **reports)
    assert [read.bases for read in parse(output.getvalue())] == inserts
    assert statistics.primers == {(f"f{n}", f"r{n}"): n % 3 for n in range(500)}
    assert statistics.reasons["no_primer"] == 1
    report = json.loads(reports["json"].read_text())
    assert report["trimming"]["primers"][5] == {"primer1": "f5", "primer2": "r5", "pairs": 2, "merged": 2}
    assert (statistics + streammerge.Statistics.from_dict(report)).primers["f5", "r5"] == 4
    assert "r499" in reports["html"].read_text()


def test_the_primer_that_fits_best_wins_in_a_panel(tmp_path):
    variant = FORWARD[:5] + b"T" + FORWARD[6:]
    files = write_panel(tmp_path, [(FORWARD, REVERSE), (variant, REVERSE), (FORWARD + INSERT[:6], REVERSE)])
    pairs = [amplicon_pair(INSERT[50:], forward) for forward in (FORWARD, variant, variant)] + [amplicon_pair()]
    output = io.BytesIO()
    statistics = streammerge.merge(io.BytesIO(interleaved(pairs)), output=output, **files)
    assert list(statistics.primers.values()) == [1, 2, 1]
    assert parse(output.getvalue())[-1].bases == INSERT[6:]


@pytest.mark.parametrize("inner_length", [22, 26])
def test_the_outer_of_two_overlapping_primers_is_not_taken_for_a_spacer(tmp_path, inner_length):
    locus = random_bases(200, 4)
    files = write_panel(tmp_path, [(locus[8 : 8 + inner_length], REVERSE), (locus[:22], REVERSE)])
    assert sequence_of(amplicon_pair(locus[22:], locus[:22]), **files) == locus[22:]
    assert sequence_of(amplicon_pair(locus[30:], locus[8:30]), **files) == locus[8 + inner_length :]


def test_a_batch_is_redone_when_its_panel_changes(tmp_path):
    (tmp_path / "in").mkdir()
    for mate, read in enumerate(amplicon_pair(), 1):
        (tmp_path / f"in/a_R{mate}.fq").write_bytes(fastq([read]))
    for extra in (0, 4):
        files = write_panel(tmp_path, [(FORWARD + INSERT[:extra], REVERSE)])
        run("batch", "in", "-o", "out", "--primer1", files["primer1"], "--primer2", files["primer2"], cwd=tmp_path)
        assert parse((tmp_path / "out/a.merged.fastq").read_bytes())[0].bases == INSERT[extra:]


def test_the_drawing_has_the_merged_read_under_its_own_bases():
    drawing = run("--alignments", "-", "-o", "/dev/null", *FLAGS, stdin=interleaved([amplicon_pair()])).stdout
    lines = {line.split(b":")[0]: line for line in drawing.splitlines()}
    assert lines[b"seq"].index(INSERT) == lines[b"seq_R1"].index(INSERT[:100])


def test_simulated_reads_with_spacers_and_errors_come_out_exact(tmp_path):
    assert benchmark.exact_share(3000, tmp_path) >= 0.99


@needs_shared
@needs_programs("cutadapt")
def test_real_reads_come_out_as_after_cutadapt():
    agreement = benchmark.beside_cutadapt(*sorted((SHARED / "reads/16s_v3v4_2x300").glob("R?.fq.gz")))
    assert agreement.same >= 0.99 * agreement.both
    assert agreement.both >= 0.995 * agreement.theirs and agreement.ours <= 1.03 * agreement.theirs


def test_a_dimer_is_not_merged_with_what_follows_its_adapter():
    """Its primers were cut upstream, and its last cycles are a neighbouring cluster's."""
    neighbour = pair_from(amplicon(random_bases(360, 5)), 250)
    dimer = pair_from(amplicon(b"ACGA"), 76)
    first, second = (
        ghost._replace(bases=(own.bases + ghost.bases[76:])[cut:], qualities=ghost.qualities[cut:])
        for own, ghost, cut in zip(dimer, neighbour, (17, 21), strict=True)
    )
    first = first._replace(qualities=b"F" * 59 + b"-" * 174)
    pair = miscalled(first, 140, 160, 180, 200), second
    assert merge_reads(pair).reason == "adapter_inside"
    assert merge_reads(pair, join_unmerged=10).reason == "adapter_inside"
