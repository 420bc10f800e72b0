"""Ordinary files give the same result as clean ones."""

import gzip
import random
import re

import pytest

from benchmarks.simulate import reverse_complement
from streammerge.files import codecs, decompression
from streammerge.reading.mate_names import NameIndex, first_word
from tests.stream.support import COMPRESSORS, DECOMPRESSORS, SINGLE_MEMBER, bgzf, bgzf_member, numbered_pairs, pieces_of
from tests.support import SHARED, Read, fastq, interleaved, needs_shared, pair_from, parse, random_bases, run

BOM = b"\xef\xbb\xbf"


def wrapped(line, width=60):
    return b"\n".join(pieces_of(line, width))


def written_as(template, reads):
    return b"".join(
        template % {b"name": name, b"bases": bases, b"qualities": qualities} for name, bases, qualities in reads
    )


DRESSES = {
    "CRLF": lambda reads: fastq(reads).replace(b"\n", b"\r\n"),
    "byte-order mark": lambda reads: BOM + fastq(reads),
    "joined files with marks": lambda reads: BOM + fastq(reads[:7]) + BOM + fastq(reads[7:]),
    "no final newline": lambda reads: fastq(reads)[:-1],
    "CRLF without the last": lambda reads: fastq(reads).replace(b"\n", b"\r\n")[:-2],
    "blank lines": lambda reads: b"\n" + written_as(b"@%(name)s\n%(bases)s\n+\n%(qualities)s\n\n \n", reads),
    "megabytes of blank lines": lambda reads: fastq(reads[:1]) + b"\n" * 9_000_000 + fastq(reads[1:]),
    "trailing spaces": lambda reads: fastq(reads).replace(b"\n", b" \n"),
    "named separator": lambda reads: written_as(b"@%(name)s\n%(bases)s\n+%(name)s\n%(qualities)s\n", reads),
    "wrapped": lambda reads: fastq(Read(name, wrapped(bases), wrapped(marks)) for name, bases, marks in reads),
}


@pytest.fixture(scope="module")
def pairs(sample):
    return sample.pairs[:300]


@pytest.fixture(scope="module")
def clean(merge, pairs):
    outcome = merge(interleaved(pairs))
    assert outcome.merged and outcome.unmerged and not outcome.notices
    return outcome


@pytest.mark.parametrize("dress", DRESSES)
def test_layout_does_not_matter(merge, pairs, clean, dress):
    assert merge(DRESSES[dress]([read for pair in pairs for read in pair])) == clean
    assert merge(*map(DRESSES[dress], zip(*pairs, strict=True))) == clean


@pytest.mark.parametrize("form", COMPRESSORS)
def test_compression_is_known_by_content(merge, pairs, clean, form, tmp_path):
    paths = tmp_path / "R1.fq", tmp_path / "R2.fq.gz"
    for path, reads in zip(paths, zip(*pairs, strict=True), strict=True):
        path.write_bytes(COMPRESSORS[form](fastq(reads)))
    assert merge(*paths) == clean


@pytest.mark.parametrize("form", ["gzip", "bgzf", "gzip padded", "gzip named"])
def test_large_gzip_files_are_read_alike(merge, pairs, clean, form, tmp_path, monkeypatch):
    monkeypatch.setattr(decompression, "_LARGE_FILE", 1)
    (tmp_path / "reads").write_bytes(COMPRESSORS[form](interleaved(pairs)))
    assert merge(tmp_path / "reads") == clean


@pytest.mark.parametrize("form", SINGLE_MEMBER)
def test_compressed_standard_input(pairs, clean, form):
    assert run(stdin=SINGLE_MEMBER[form](interleaved(pairs))).stdout == clean.merged


def test_bgzf_cut_between_blocks_gets_a_notice(merge, pairs):
    (notice,) = merge(bgzf(interleaved(pairs))[:-28]).notices
    assert "may be truncated" in notice


@pytest.mark.parametrize("suffix", DECOMPRESSORS)
def test_the_suffix_compresses_the_output(sample, expected, suffix, tmp_path):
    merged, nothing = tmp_path / f"merged.fq{suffix}", tmp_path / f"discarded.fq{suffix}"
    run(sample.r1, sample.r2, "-o", merged, "--discarded", nothing)
    assert DECOMPRESSORS[suffix](merged.read_bytes()) == expected
    assert nothing.read_bytes() and DECOMPRESSORS[suffix](nothing.read_bytes()) == b""


@pytest.mark.parametrize("level", [1, 3, 9])
@pytest.mark.parametrize("suffix", DECOMPRESSORS)
def test_text_that_will_not_compress_fits_its_channel(suffix, level):
    text = random.Random(level).randbytes(150_000)
    margin = codecs.compression_margin(len(text))
    area = memoryview(bytearray(margin) + text)
    size = codecs.compress_in_place(area, margin, len(text), codecs.by_suffix(suffix), level)
    assert DECOMPRESSORS[suffix](bytes(area[:size])) == text


@pytest.mark.parametrize("nothing", [b"", b"\n\n", BOM, *(compress(b"") for compress in SINGLE_MEMBER.values())])
def test_no_reads(merge, nothing):
    assert merge(nothing) == merge(nothing, nothing) == (b"", b"", [], None)


def test_an_empty_input_gives_valid_empty_outputs(tmp_path):
    run("-o", tmp_path / "merged.fq.gz", "-u", tmp_path / "unmerged.fq")
    assert gzip.decompress((tmp_path / "merged.fq.gz").read_bytes()) == (tmp_path / "unmerged.fq").read_bytes() == b""


@pytest.mark.parametrize("change", [bytes.lower, lambda bases: bases.replace(b"T", b"U")])
def test_other_spellings_merge_alike_and_stay_in_unmerged_reads(merge, pairs, clean, change):
    def changed(reads):
        return fastq(read._replace(bases=change(read.bases)) for read in reads)

    outcome = merge(changed(parse(interleaved(pairs))))
    assert outcome.merged == clean.merged
    assert outcome.unmerged == changed(parse(clean.unmerged))


def test_ambiguity_codes_are_kept_and_complemented(merge):
    fragment = random_bases(160)
    first, second = pair_from(fragment)
    first = first._replace(bases=b"RYSWKMBDHVN." + first.bases[12:80] + b"." + first.bases[81:])
    second = second._replace(bases=b"RYSWKMBDHVN." + second.bases[12:])
    (merged,) = parse(merge(fastq([first, second])).merged)
    assert merged.bases == b"RYSWKMBDHVNN" + fragment[12:-12] + b"NNBDHVKMWSRY"


def test_empty_and_one_base_reads_are_accounted_for(merge):
    reads = [Read(b"r", b"", b""), Read(b"r", b"A", b"@"), Read(b"r", b"C", b"+"), Read(b"r", b"ACGT" * 9, b"F" * 36)]
    text = interleaved((first, second) for first in reads[:3] for second in reads) + fastq([reads[0]] * 2)
    assert merge(text).unmerged == merge(text[:-2]).unmerged == text


def named(first, second):
    return fastq(read._replace(name=name) for read, name in zip(numbered_pairs(1)[0], (first, second), strict=True))


@pytest.mark.parametrize(
    "names",
    [
        (b"M1:7:FC:1:1101:10:20 1:N:0:ACGT", b"M1:7:FC:1:1101:10:20 2:N:0:ACGT"),
        (b"HWI:6:73:941:1973#0/1", b"HWI:6:73:941:1973#0/2"),
        (b"read/1 note", b"read/2\tother"),
        (b"read/1", b"read/3"),
        (b"SRR1.11 11 length=100", b"SRR1.11 11 length=100"),
        (b"SRR1.11.1 11", b"SRR1.11.2 11"),
        (b"SRR1.11/1", b"SRR1.11/2"),
        (b"sample_7_R1", b"sample_7_R2"),
        (b"x/1:umi_ACGT", b"x/2:umi_ACGT"),
        (b"x/1_ACGT", b"x/2_ACGT"),
        (b"x_R1_ACGT", b"x_R2_ACGT"),
        (b"SRR1.11.1_ACGT", b"SRR1.11.2_ACGT"),
        (b"x|INDEX=AC|READ=1", b"x|INDEX=AC|READ=2"),
        (b"x|READ=1|BARCODE=AC", b"x|READ=2|BARCODE=AC"),
        (b"7", b"7"),
        (b"", b""),
        ("Müller".encode(), "Müller".encode()),
        (b"x" * 200 + b"/1", b"x" * 200 + b"/2"),
    ],
)
def test_names_of_mates_are_accepted(merge, names):
    assert parse(merge(named(*names)).merged)[0].name == names[0]
    index = NameIndex(1)  # with which --orphans finds them
    index.add(first_word(names[0]), "found")
    assert list(index.mates_of(first_word(names[1]))) == ["found"]


@pytest.mark.parametrize(
    "names",
    [
        (b"SRR1.11", b"SRR1.12"),
        (b"SRR1.1", b"SRR1.2"),
        (b"read11", b"read12"),
        (b"read1", b"read10"),
        (b"a/1", b"b/2"),
        (b"x/1:umi_ACGT", b"x/2:umi_ACGA"),
        (b"x/1_ACGT", b"x/1_ACGA"),
        (b"x/10", b"x/20"),
        (b"SRR1.1_ACGT", b"SRR1.2_ACGT"),
        (b"SRR1.1.1", b"SRR1.2.1"),
        (b"M1:7:FC:1:1101:10:20", b"M1:7:FC:2:1101:10:20"),
        (b"movie/1/ccs", b"movie/2/ccs"),
        (b"x|COUNT=1", b"x|COUNT=2"),
        (b"1", b"2"),
        (b"x" * 200 + b"a", b"x" * 200 + b"b"),
    ],
)
def test_names_that_differ_are_refused(merge, names):
    assert "--no-name-check" in merge.error(named(*names))
    assert merge(named(*names), name_check=False).merged


def test_every_quality_is_read_without_an_option(merge):
    first, second = pair_from(random_bases(250), 150)
    every = bytes(range(33, 127))
    outcome = merge(fastq([first._replace(qualities=every + first.qualities[94:]), second]))
    assert parse(outcome.merged)[0].qualities[:94] == every and not outcome.notices


def as_phred_64(pairs):
    shift = bytes((symbol + 31) % 256 for symbol in range(256))
    return fastq(read._replace(qualities=read.qualities.translate(shift)) for pair in pairs for read in pair)


@pytest.mark.parametrize("options", [{}, {"head": 3}])
@pytest.mark.parametrize("count", [1, 300])
def test_phred_64_is_refused_before_anything_is_written(merge, pairs, count, options):
    outcome = merge.attempt(as_phred_64(pairs[:count]), **options)
    assert "--phred 64" in outcome.error and not outcome.merged


def test_phred_64_is_noticed_behind_failed_reads(merge, pairs):
    failed = fastq([Read(b"failed", b"N" * 50, b"B" * 50)] * 3000)
    assert "--phred 64" in merge.error(failed + as_phred_64(pairs))


def test_phred_64_is_read_when_named(merge, pairs, clean):
    assert merge(as_phred_64(pairs), phred=64) == clean
    assert "--phred 33" in merge.error(interleaved(pairs), phred=64)


def test_the_encoding_never_changes(merge, pairs):
    high = [pair_from(random_bases(150, seed), quality=b"h") for seed in range(2000)]
    assert parse(merge(interleaved(pairs + high)).merged)[-1].qualities[:1] == b"h"


def with_qualities(lowest, highest, count=300):
    symbols = bytes([33 + lowest, 33 + highest]) * 50
    return fastq(read._replace(qualities=symbols) for pair in numbered_pairs(count) for read in pair)


@pytest.mark.parametrize(("lowest", "highest", "is_close"), [(44, 55, False), (33, 55, True), (44, 60, True)])
def test_high_phred_33_is_read(merge, lowest, highest, is_close):
    outcome = merge(with_qualities(lowest, highest))
    assert outcome.merged == merge(with_qualities(lowest, highest), phred=33).merged != b""
    assert ["--phred 64" in notice for notice in outcome.notices] == [True] * is_close


def test_phred_64_is_noticed_behind_poor_reads(merge):
    assert "--phred 64" in merge.error(with_qualities(33, 55) + with_qualities(33, 61, 1))


def test_only_very_high_qualities_get_a_notice(merge):
    outcome = merge(fastq(pair_from(random_bases(150), quality=b"~")))
    assert outcome.merged and "--phred 64" in outcome.notices[0]


@pytest.mark.parametrize("width", [60, 1000])
def test_fasta_has_the_stated_quality(merge, pairs, width):
    reads = parse(interleaved(pairs))
    outcome = merge(
        b"".join(b">%s\n%s\n" % (read.name, wrapped(read.bases, width)) for read in reads), fasta_quality=25
    )
    assert outcome[:2] == merge(fastq(read._replace(qualities=b":" * len(read.bases)) for read in reads))[:2]
    assert outcome.notices == ["FASTA has no qualities: taking Q25 (see --fasta-quality)."]


def open_bio_files(valid):
    paths = sorted((SHARED / "fastq-format").glob("*.fastq"))
    return [pytest.param(path, id=path.stem) for path in paths if path.name.startswith("error_") != valid]


def read_plainly(text):
    lines = iter(text.splitlines())
    for header in lines:
        bases = qualities = b""
        while not (line := next(lines)).startswith(b"+"):
            bases += line
        qualities = next(lines, b"")
        while len(qualities) < len(bases):
            qualities += next(lines)
        yield Read(header[1:], bases, qualities)


@needs_shared
@pytest.mark.parametrize("path", open_bio_files(valid=True))
def test_valid_open_bio_files_are_read(merge, path):
    reads = [read._replace(bases=read.bases.upper().replace(b"U", b"T")) for read in read_plainly(path.read_bytes())]
    mates = fastq(Read(name, reverse_complement(bases), qualities[::-1]) for name, bases, qualities in reads)
    is_old = path.stem.endswith(("solexa", "illumina")) or path.stem in (
        "illumina_faked",
        "solexa_faked",
        "solexa_example",
    )
    outcome = merge(path, mates, phred=64 if is_old else None)
    written = parse(outcome.merged) + parse(outcome.unmerged)[::2]
    assert sorted((read.name, len(read.bases)) for read in written) == sorted(
        (read.name, len(read.bases)) for read in reads
    )
    if is_old:
        unaided = merge.attempt(path, mates)
        assert "--phred 64" in (unaided.error or unaided.notices[0])


@needs_shared
@pytest.mark.parametrize("path", open_bio_files(valid=False))
def test_invalid_open_bio_files_are_refused(merge, path):
    """The encoding is given, or these files would be refused for that alone."""
    assert re.search(r", record \d+: .*(Repair|truncated|bare '\+')", merge.error(path, path.read_bytes(), phred=33))


def test_bgzf_as_bcl2fastq_writes_it_needs_no_end_mark(merge, pairs, clean):
    blocks = [bgzf_member(interleaved(pairs[at : at + 10])) for at in range(0, len(pairs), 10)]
    assert merge(b"".join(blocks)) == clean
    (notice,) = merge(b"".join([blocks[0], bgzf_member(b""), *blocks[1:]])).notices  # this writer does add one
    assert "may be truncated" in notice
