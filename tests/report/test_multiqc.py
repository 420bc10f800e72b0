"""MultiQC reads our files. $MULTIQC names another copy of it, as CI does for the oldest version that is declared."""

import colorsys
import csv
import json
import os
import re
import shutil
import subprocess
from collections import Counter

import pytest

from streammerge.options import Options
from streammerge.outcomes import Outcome, Trait
from streammerge.report.json_report import Report
from streammerge.report.multiqc import outcomes
from streammerge.report.multiqc_names import kept_whole
from streammerge.report.statistics import Statistics
from tests.support import interleaved, parse, run

MULTIQC = os.environ.get("MULTIQC") or shutil.which("multiqc")
NAMES = [
    "A",
    "A.trimmed",
    "A_trimmed",
    "A.fastq.x",
    "A_",
    "runs_A",
    "Accs",
    "soil.B_R1",
    "1.10",
    "1.1",
    "t<i>wo",
    "none",
]

pytestmark = pytest.mark.skipif(not MULTIQC, reason="MultiQC is not installed")

FATE_OF_REASON = {row.reason: row.fate for row in Outcome if Trait.DROP_IN_ONLY not in row.traits}


def channels_of(colour):
    """Red, green and blue, from any of the ways in which MultiQC's versions write them."""
    return list(bytes.fromhex(colour[1:]) if colour[0] == "#" else map(int, re.findall(r"\d+", colour)[:3]))


@pytest.mark.parametrize("task", ["merge", "trim", "correct"])
def test_each_reason_has_its_own_shade_of_its_fates_hue(task):
    categories = json.loads(outcomes(Report(Statistics(task=task), Options(), "A")))["categories"]
    colours = [category["color"] for category in categories.values()]
    assert len(set(colours)) == len(FATE_OF_REASON)
    hues = [360 * colorsys.rgb_to_hsv(*channels_of(colour))[0] for colour in colours]
    expected = {"merged": 210, "unmerged": 48, "discarded": 355}
    assert hues == pytest.approx([expected[fate] for fate in FATE_OF_REASON.values()], abs=1)


def test_multiqc_shows_every_sample_apart(sample, tmp_path):
    pairs = {name: 0 if name == "none" else 100 + 10 * number for number, name in enumerate(NAMES)}
    for number, name in enumerate(NAMES):
        (tmp_path / f"{number}.fq").write_bytes(interleaved(sample.pairs[: pairs[name]]))
    (tmp_path / "s.csv").write_text("sample,fastq_1\n" + "".join(f"{name},{n}.fq\n" for n, name in enumerate(NAMES)))
    run("batch", "s.csv", "-o", "merged", "--multiqc", "qc", cwd=tmp_path)
    subprocess.run([MULTIQC, "--strict", "--no-version-check", "-o", "out", "qc"], check=True, cwd=tmp_path)

    with open(tmp_path / "out/multiqc_data/multiqc_general_stats.txt", encoding="utf-8") as table:
        rows = {
            row.pop("Sample"): {key.split("-")[-1]: row[key] for key in row}
            for row in csv.DictReader(table, delimiter="\t")
        }
    shown = {name.replace("\u2060", "").replace("_i_", "<i>"): float(row["pairs"]) for name, row in rows.items()}
    assert shown == pairs and {"A", "soil.B_R1", "1.10"} <= rows.keys()
    lengths = Counter(len(read.bases) for read in parse((tmp_path / "merged/A.merged.fastq").read_bytes()))
    assert float(rows["A"]["percent_merged"]) == pytest.approx(lengths.total())

    plots = json.loads((tmp_path / "out/multiqc_data/multiqc_data.json").read_bytes())["report_plot_data"]
    assert len(plots["streammerge_merge_outcomes_plot"]["datasets"][0]["samples"]) >= len(NAMES) - 1
    bars = plots["streammerge_merge_outcomes_plot"]["datasets"][0]["cats"]
    named = json.loads((tmp_path / "qc/A_streammerge_outcomes_mqc.json").read_bytes())["categories"]
    assert len(bars) > 1
    for bar in bars:
        assert channels_of(bar["color"]) == channels_of(named[bar["name"]]["color"])
    lines = {line["name"]: line["pairs"] for line in plots["streammerge_merge_lengths_plot"]["datasets"][0]["lines"]}
    assert lines.keys() == rows.keys()
    assert [(int(length), count) for length, count in lines["A"] if count] == sorted(lengths.items())


def test_no_pattern_of_multiqcs_changes_a_name():
    config = pytest.importorskip("multiqc.config")
    clean = pytest.importorskip("multiqc.base_module").BaseMultiqcModule()._clean_s_name
    patterns = [*config.fn_clean_exts, *config.fn_clean_trim, " "]
    names = [form.format(pattern) for pattern in patterns for form in ("A{}", "{}A", "A{}B", "A{0}{0}")]
    assert clean("A.trimmed") == "A"
    assert [name for name in names if clean(kept_whole(name)) != kept_whole(name)] == []
