"""The tables and values that features share, and the faults that came of doing without them."""

import ast
import asyncio
import ctypes
import gzip
import io
import json
import pickle
import random
import re
import threading

import pytest

from benchmarks.simulate import reverse_complement
from streammerge import Options, Statistics, merge
from streammerge.api.merging import run_job
from streammerge.batch.jobs import NAMES as BATCH_NAMES
from streammerge.cli.arguments import flag_for
from streammerge.cli.dialects import DIALECTS
from streammerge.files.codecs import CODECS
from streammerge.files.formats import FORMATS
from streammerge.layout.codes import Product
from streammerge.layout.counts import Counts
from streammerge.messages import MAIN_NAMES, FlagNames, Message, worded
from streammerge.options import DECLARATIONS, Use, flag_names, options_with
from streammerge.outcomes import OUTCOMES, Outcome
from streammerge.run.job import Job, Output
from streammerge.run.memory_limit import budget_of
from streammerge.run.resources import plan_for
from streammerge.run.sample import Observer
from streammerge.sizes import MIB
from tests.support import ROOT, interleaved, pair_from, parse, random_bases, run

SOURCE = {
    path.relative_to(ROOT / "streammerge").as_posix(): path.read_text() for path in ROOT.glob("streammerge/**/*.py")
}


def long_pairs(count, **more):
    return [pair_from(random_bases(400, seed), name=b"r%d" % seed, **more) for seed in range(count)]


def strings_in(source):
    """Every string but the docstrings."""
    nodes = list(ast.walk(ast.parse(source)))
    docstrings = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
    constants = (node for node in nodes if isinstance(node, ast.Constant) and id(node) not in docstrings)
    return [node.value for node in constants if isinstance(node.value, str)]


def test_a_method_that_trims_mates_does_not_stop_them_being_clipped():
    (pair,) = long_pairs(1)
    pair = pair[0]._replace(qualities=b"F" * 90 + b"#" * 10), pair[1]
    unmerged = io.BytesIO()
    merge(io.BytesIO(interleaved([pair])), method="pear", parameters={"trim_quality": 5}, clip=10, unmerged=unmerged)
    assert [read.bases for read in parse(unmerged.getvalue())] == [pair[0].bases[10:91], pair[1].bases[10:]]


def test_a_batch_advises_its_own_flags(tmp_path):
    (tmp_path / "in").write_text("sample,fastq_1\nlong,long.fq\nshort,short.fq\n")
    (tmp_path / "long.fq").write_bytes(interleaved(long_pairs(200)))
    (tmp_path / "short.fq").write_bytes(interleaved(pair_from(random_bases(120, seed)) for seed in range(50)))
    said = run("batch", "in", "-o", "out", "--min-length", 150, "--full-reports", cwd=tmp_path).stderr.decode()
    assert "with --keep-unmerged" in said and "--keep-discarded shows them" in said
    for text in (said, *(path.read_text() for path in tmp_path.glob("out/*") if path.suffix != ".fastq")):
        assert not re.search(r"[ >](-u|--html|--alignments|--discarded)\b", text)


def test_a_pickled_copy_of_the_options_gets_the_same_budget(monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "200")
    for options, budget in ((Options(), 180 * MIB), (Options(memory="256M"), 256 * MIB)):
        assert budget_of(options) == budget_of(pickle.loads(pickle.dumps(options))) == budget


def test_a_report_counts_the_poly_g_tails_that_the_trimmer_cuts(tmp_path):
    tails = [b"G" * 12, b"G" * 20 + b"A" + b"G" * 4, b"G" * 30 + b"TG", b"G" * 9]
    pairs = [
        (first._replace(bases=first.bases[: 97 - len(tail)] + b"ACT" + tail), second)
        for (first, second), tail in zip(long_pairs(100), tails * 25, strict=True)
    ]
    merge(io.BytesIO(interleaved(pairs)), trim_unmerged=True, json=tmp_path / "r.json")
    report = json.loads((tmp_path / "r.json").read_text())
    assert report["trimming"]["poly_g"] == report["survey"]["read_quality"]["with_poly_g"] == 75


def test_a_count_that_a_stored_report_lacks_is_zero(sample, tmp_path):
    stored = merge(sample.interleaved, clip=3, json=tmp_path / "r.json").to_dict()
    places = {"overhangs": stored["evidence"], "start_bases": stored["trimming"]}
    places |= {"written_bases": stored["survey"]["read_quality"]}
    assert all(part.pop(name) for name, part in places.items())
    opened = Statistics.from_dict(stored).to_dict()
    assert opened["evidence"] == stored["evidence"] | {"overhangs": 0} and opened["trimming"]["start_bases"] == 0
    assert opened["survey"]["read_quality"]["written_bases"] == 0


def test_counts_add_write_and_read_themselves():
    class Inner(Counts):
        _fields_ = (("grid", ctypes.c_int64 * 2 * 2),)

    class Outer(Counts):
        _fields_ = (("pairs", ctypes.c_int64), ("inner", Inner))

    counts = Outer.from_dict({"pairs": 2, "inner": {"grid": [[1, 2], [3]]}, "later": 1})
    assert (counts + counts).to_dict() == {"pairs": 4, "inner": {"grid": [[2, 4], [6, 0]]}}


def test_statistics_survive_pickling(sample, tmp_path):
    statistics = merge(sample.interleaved, clip=3, method="flash", profile="auto", html=tmp_path / "r.html")
    copy = pickle.loads(pickle.dumps(statistics))
    assert copy == statistics and copy.to_dict() == statistics.to_dict()
    assert copy.to_dict()["notice_codes"] == ["profile_unused"]


def test_a_message_takes_each_front_ends_words():
    inner = Message("b", "Use {phred:64}[, or {orphans:FILE}|, or mend it].")
    error = ValueError(Message("a", "{file}: {problem}", file="[{odd}].fq", problem=inner))
    assert worded(error, MAIN_NAMES) == str(error) == "[{odd}].fq: Use --phred 64, or --orphans FILE."
    assert worded(error, BATCH_NAMES) == "[{odd}].fq: Use --phred 64, or --keep-orphans."
    assert worded(error, FlagNames({"phred": "qin={}"}, ())) == "[{odd}].fq: Use qin=64, or mend it."


def test_a_template_names_only_options_and_its_own_values():
    for name, source in SOURCE.items():
        given = {node.arg for node in ast.walk(ast.parse(source)) if isinstance(node, ast.keyword)}
        named = {found for text in strings_in(source) for found in re.findall(r"\{([a-z_]\w*)[:}]", text)}
        assert named <= {*DECLARATIONS, *given, "output", "pairs", "limit", "starts", "locus"}, name


def test_messages_spell_options_as_the_parser_does():
    assert all(MAIN_NAMES.spell(name) in flag_for(name).names.split() for name in DECLARATIONS)


@pytest.mark.parametrize("command", ["merge", "trim", "correct", "batch"])
def test_an_outcomes_remedy_names_only_flags_that_the_command_has(command):
    names, help = BATCH_NAMES if command == "batch" else flag_names(Use[command.upper()]), run(command, "--help-all")
    flags = {piece for row in Outcome for piece, is_flag in Message("", row.remedy, names).pieces if is_flag}
    assert flags and all(flag.split()[0].encode() in help.stdout for flag in flags)


def test_no_flag_is_written_into_a_message_below_the_command_line():
    flags = "|".join(f"(?<![\\w-]){flag}(?![\\w-])" for name in DECLARATIONS for flag in flag_for(name).names.split())
    below = {name: text for name, text in SOURCE.items() if not name.startswith(("cli/", "options.py", "messages.py"))}
    found = [(name, text) for name, source in below.items() for text in strings_in(source) if re.search(flags, text)]
    assert [(name, text) for name, text in found if not re.search(r"'(streammerge|ulimit) ", text)] == []


def test_no_code_goes_by_the_order_of_outcomes():
    by_order = r"[<>]=? ?Outcome\.|Outcome\.[A-Z_]+(\.value)? [<>]|[\[ ]: ?Outcome\."
    assert [name for name, source in SOURCE.items() if re.search(by_order, source)] == []


@pytest.mark.parametrize("command", DIALECTS)
def test_a_dialect_is_a_command_in_the_help_with_words_of_its_own(command):
    module = __import__(f"streammerge.cli.dialects.{DIALECTS[command][0]}", fromlist=["NAMES"])
    assert command.encode() in run("--help").stdout and {"workers", "phred"} <= module.NAMES.spellings.keys()


class ThreadCounter(Observer):
    most = 0

    async def block(self, slot):
        self.most = max(self.most, threading.active_count())


@pytest.mark.parametrize("codec", [None, "gzip"])
def test_one_output_feeds_384_files_from_one_area_and_one_thread(codec, tmp_path):
    rng, primers = random.Random(1), [[random_bases(20, 2 * pair + side) for side in (0, 1)] for pair in range(383)]
    for side in (0, 1):
        (tmp_path / f"{side}.fa").write_bytes(
            b"".join(b">p%d\n%s\n" % (n, pair[side]) for n, pair in enumerate(primers))
        )
    keys = [rng.randrange(380) for _ in range(6000)]  # the last files get nothing
    inserts = [random_bases(100, 1000 + number) for number in range(len(keys))]
    fragments = (
        primers[key - 1][0] + insert + reverse_complement(primers[key - 1][1]) if key else insert
        for key, insert in zip(keys, inserts, strict=True)
    )
    (tmp_path / "in.fq").write_bytes(interleaved(map(pair_from, fragments)))
    options = Options(
        primer1=tmp_path / "0.fa", primer2=tmp_path / "1.fa", keep_untrimmed=True, memory="100M", workers=1
    )
    files = tuple(tmp_path / f"{key}.out" for key in range(384))
    split, whole = (
        Job([(tmp_path / "in.fq",)], [Output(each, (Product.MERGED,), CODECS.get(codec))], options)
        for each in (files, files[:1])
    )
    threads, before = ThreadCounter(), threading.active_count()
    assert asyncio.run(run_job(split, threads)).merged == len(keys) and threads.most <= before + 2
    for key, file in enumerate(files):
        written = parse(gzip.decompress(file.read_bytes()) if codec else file.read_bytes())
        assert [read.bases for read in written] == [insert for at, insert in enumerate(inserts) if keys[at] == key]
    assert plan_for([split], False).shape.size < 2 * plan_for([whole], False).shape.size


@pytest.mark.parametrize("option", options_with(Use.OUTPUT))
def test_an_option_that_names_an_output_writes_it(option, tmp_path):
    merge(io.BytesIO(interleaved(long_pairs(1))), **{"unmerged": tmp_path / "first", option: tmp_path / "out"})
    assert (tmp_path / "out").exists()


@pytest.mark.parametrize("suffix", [suffix for each in FORMATS if each.layout is not None for suffix in each.suffixes])
def test_a_format_is_read_as_it_is_written(suffix, tmp_path):
    pairs, again = long_pairs(3), io.BytesIO()
    merge(io.BytesIO(interleaved(pairs)), unmerged=tmp_path / f"pairs{suffix}")
    merge(tmp_path / f"pairs{suffix}", unmerged=again)
    assert [read[:2] for read in parse(again.getvalue())] == [read[:2] for pair in pairs for read in pair]


def test_the_manual_has_every_option_reason_and_code():
    usage, reports = ((ROOT / "docs" / page).read_text() for page in ("usage.md", "reports.md"))
    assert [name for name in DECLARATIONS if not any(flag in usage for flag in flag_for(name).names.split())] == []
    findings = re.findall(r'\b_finding\(\s*"(\w+)"', SOURCE["report/findings/diagnosis.py"])
    assert findings and [code for code in (*OUTCOMES, *findings) if f"`{code}`" not in reports] == []
