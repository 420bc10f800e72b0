import os

import pytest

from benchmarks.simulate import Library, random_genome, simulate
from tests.report.html.browser import Page, in_chromium, needs_chromium
from tests.support import Read, interleaved, pair_from, parse, random_bases, run


def page_of(*arguments, pairs=()):
    return Page(run(*arguments, "-o", os.devnull, "--html", "-", stdin=interleaved(pairs)).stdout.decode())


@needs_chromium
def test_the_page_in_a_browser(sample, tmp_path):
    name = "<script>alert(1)<b title='&amp;\"> é"
    (tmp_path / f"{name}.fq").symlink_to(sample.interleaved)
    merged = parse(run(tmp_path / f"{name}.fq", "--html", tmp_path / "r.html").stdout)
    page = in_chromium(tmp_path / "r.html")
    parts = [f"{len(merged):,} of 5,000", "Outcomes", "Fragment lengths", "Read quality", "Quality by cycle"]
    parts += ["Base content", "Expected errors", "Errors by cycle", "observed", "TruSeq"]
    assert sorted(parts, key=page.text.index) == parts
    assert page.tags.count("svg") == 7 and page.text.count(name) == 3
    assert "script" not in page.tags and not page.attributes & {"src", "href", "title"}


@pytest.mark.parametrize(
    ("lengths", "words"),
    [
        ([], "No pairs were read."),
        ([150], "All pairs merged"),
        ([0] * 20, "adapter dimers"),
        ([400] * 20, "longer than the two reads"),
        ([150] * 200, "commonest length is 150 bp (100%)"),
    ],
)
def test_odd_runs_get_a_page(lengths, words):
    pairs = [pair_from(random_bases(length, seed)) for seed, length in enumerate(lengths)]
    assert words in page_of(pairs=pairs).text


@pytest.mark.parametrize(("overstated", "words"), [(0, "about as many errors"), (8, "times the errors")])
def test_the_page_judges_the_qualities(tmp_path, overstated, words):
    simulate([random_genome(50_000)], 1000, Library(overstated=overstated), tmp_path / "1.fq", tmp_path / "2.fq")
    assert words in page_of(tmp_path / "1.fq", tmp_path / "2.fq").text


@pytest.mark.parametrize(
    ("task", "lengths", "shown", "not_shown"),
    [
        ("merge", [100], ["100 bp\n100 bp", "Q30 or more in every cycle", "Expected errors"], ["Read lengths"]),
        ("trim", [80, 100], ["80 to 100 bp, mean 90", "Read lengths", "After trimming"], ["Expected errors"]),
        ("correct", [100, 1300], ["mean 700 bp", "first 511 cycles", "longer than 512 bp"], ["Expected errors"]),
        ("merge", [0], ["Read quality", "0 bp"], ["Quality by cycle", "Base content"]),
    ],
)
def test_read_quality_has_the_sections_that_apply(task, lengths, shown, not_shown):
    text = page_of(task, pairs=[pair_from(random_bases(length * 3 // 2), length) for length in lengths]).text
    assert [words for words in shown + not_shown if words in text] == shown


def test_the_page_names_the_cycles_of_low_quality():
    first, second = pair_from(random_bases(150))
    pair = first._replace(qualities=b"F" * 90 + b">" * 10), second._replace(qualities=b"??>" + b"?" * 97)
    text = page_of(pairs=[pair]).text
    assert "R1 averages under Q30 in 10 cycles, the first being cycle 91." in text
    assert "R2 averages under Q30 in cycle 3 only." in text
    assert "Bases at Q30 or more\n90.0%\n99.0%" in text


def test_a_mate_that_is_always_empty():
    assert "100 bp\n0 bp" in page_of(pairs=[(pair_from(random_bases(150))[0], Read(b"read", b"", b""))]).text


def test_fasta_gets_no_quality_figures():
    reads = b"".join(b">read\n%s\n" % read.bases for read in pair_from(random_bases(150)))
    text = Page(run("-o", os.devnull, "--html", "-", stdin=reads).stdout.decode()).text
    assert "The input has no qualities." in text and "Base content" in text
    assert "Quality by cycle" not in text and "Expected errors" not in text


def test_a_file_name_that_is_not_utf8(sample, tmp_path):
    path = tmp_path / os.fsdecode(b"caf\xe9.fq")
    path.symlink_to(sample.interleaved)
    assert "caf\\xe9.fq" in page_of(path, "--json", tmp_path / os.fsdecode(b"\xff.json")).text


def test_primer_dimers_are_pointed_out_beside_an_amplicon_only():
    def text_for(lengths):
        return page_of(pairs=[pair_from(random_bases(length, seed)) for seed, length in enumerate(lengths)]).text

    assert "--min-length 80" in text_for([160] * 40 + [40] * 10)
    assert "--min-length" not in text_for([*range(140, 180), *[40] * 10])
