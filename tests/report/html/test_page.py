import os

import pytest

from benchmarks.simulate import Library, random_genome, simulate
from tests.report.html.browser import Page, in_chromium, needs_chromium
from tests.support import interleaved, pair_from, parse, random_bases, run


def page_of(*arguments, pairs=()):
    return Page(run(*arguments, "-o", os.devnull, "--html", "-", stdin=interleaved(pairs)).stdout.decode())


@needs_chromium
def test_the_page_in_a_browser(sample, tmp_path):
    name = "<script>alert(1)<b title='&amp;\"> é"
    (tmp_path / f"{name}.fq").symlink_to(sample.interleaved)
    merged = parse(run(tmp_path / f"{name}.fq", "--html", tmp_path / "r.html").stdout)
    page = in_chromium(tmp_path / "r.html")
    parts = [f"{len(merged):,} of 5,000", "Outcomes", "Fragment lengths", "Errors by cycle", "observed", "TruSeq"]
    assert sorted(parts, key=page.text.index) == parts
    assert page.tags.count("svg") == 3 and page.text.count(name) == 3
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


def test_a_file_name_that_is_not_utf8(sample, tmp_path):
    path = tmp_path / os.fsdecode(b"caf\xe9.fq")
    path.symlink_to(sample.interleaved)
    assert "caf\\xe9.fq" in page_of(path, "--json", tmp_path / os.fsdecode(b"\xff.json")).text


def test_primer_dimers_are_pointed_out_beside_an_amplicon_only():
    def text_for(lengths):
        return page_of(pairs=[pair_from(random_bases(length, seed)) for seed, length in enumerate(lengths)]).text

    assert "--min-length 80" in text_for([160] * 40 + [40] * 10)
    assert "--min-length" not in text_for([*range(140, 180), *[40] * 10])
