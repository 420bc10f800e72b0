import pytest

from streammerge.options import Options
from streammerge.outcomes import Outcome, Trait
from streammerge.report.statistics import Statistics
from streammerge.report.terminal import summarize
from streammerge.report.wording import percent
from tests.support import parse, run

FATE_OF_REASON = {row.reason: row.fate for row in Outcome if Trait.DROP_IN_ONLY not in row.traits}


def summary_of(options=None, task="merge", **reasons):
    statistics = Statistics(reasons=reasons, task=task, lengths={200: reasons.get("overlapped", 1)})
    return " ".join(summarize(statistics, options or Options()).split())


def test_the_summary_tells_what_the_output_holds(sample):
    done = run(sample.r1, sample.r2, env={"PYTHONIOENCODING": "utf-8"})
    lengths = sorted(len(read.bases) for read in parse(done.stdout))
    summary = done.stderr.decode()
    assert f"Most pairs merged: {len(lengths):,} of 5,000" in summary
    assert f"Median fragment length {lengths[(len(lengths) - 1) // 2]}:" in summary
    assert "not merged: no overlap found" in summary and "█" in summary and "peak memory" in summary
    assert "\n\n" not in summary


def test_a_terminal_without_unicode_gets_plain_bars(sample):
    summary = run(sample.interleaved, env={"PYTHONIOENCODING": "ascii"}).stderr.decode("ascii")
    assert "@" in summary and "\\u" not in summary


@pytest.mark.parametrize("reason", [reason for reason, fate in FATE_OF_REASON.items() if fate != "merged"])
def test_every_loss_has_words_and_advice(reason):
    summary = summarize(Statistics(reasons={"overlapped": 10, reason: 90}), Options())
    assert summary.startswith("Few pairs merged") and "_" not in summary
    assert len(summary.split("\n\n")[1]) > 40


def test_without_evidence_no_cause_is_claimed():
    assert "No cause was found" in summary_of(overlapped=10, no_overlap=90)
    assert "--extend" not in summary_of(overlapped=10, no_overlap=90)


def test_joined_pairs_stand_apart_in_the_headline():
    assert summary_of(overlapped=1, joined=9).startswith(
        "Few pairs merged: 1 of 10 (10.0%). Joined without an overlap: 9"
    )


@pytest.mark.parametrize(("task", "words"), [("trim", "Adapters were cut from"), ("correct", "were corrected")])
def test_other_tasks_do_not_speak_of_merging(sample, task, words):
    summary = run(task, sample.interleaved).stderr.decode()
    assert words in summary and "merge" not in summary


def test_long_fragments_are_no_fault_when_trimming():
    assert "cause" not in summary_of(task="trim", overlapped=1, no_overlap=99)


def test_an_empty_run():
    assert run().stderr.startswith(b"No pairs were read.")


def test_rounding_never_hides_a_pair():
    assert [percent(part, 100_000) for part in (0, 1, 99_999, 100_000)] == ["0%", "<0.1%", ">99.9%", "100%"]
