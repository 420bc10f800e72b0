"""The parts of the summary page that only a followed folder has, and its line for a terminal."""

import time
from collections.abc import Sequence

from streammerge.batch.finding.short_lanes import is_undetermined
from streammerge.batch.growth import describe_duration, rates_of
from streammerge.batch.summary_table import Row
from streammerge.files.file_names import ReadsName
from streammerge.report import wording
from streammerge.report.html.page import banner, cell, paragraph, text


def so_far(rows: Sequence[Row], target: int | None = None) -> str:
    running, now = [row for row in rows if not row.problem], time.time()
    pairs, merged = sum(row.pairs for row in running), sum(row.merged - row.joined for row in running)
    parts = [f"{wording.counted(pairs, 'pair')} in {wording.counted(len(running), 'sample')}"]
    if pairs:
        parts.append(f"{wording.percent(merged, pairs)} merged")
    if waiting := len(rows) - len(running):
        parts.append(f"{waiting:,} waiting")
    if target and (aiming := _with_target(rows)):
        parts.append(f"{sum(row.written >= target for row in aiming):,} of {len(aiming):,} at target")
    elif rate := sum(rates_of(row.growth, now)[0] for row in running):
        parts.append(f"{rate:,.0f} pairs/s")
    return ", ".join(parts)


def _with_target(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if not is_undetermined(ReadsName(row.name))]


def unfinished_banner(rows: Sequence[Row], is_running: bool, target: int | None, *more: str) -> str:
    now = time.time()
    when = f'<time datetime="{time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(now))}">{text(_clock(now))}</time>'
    if is_running:
        state, advice = (
            "Still running",
            "If that is over a minute ago, the run has stopped: start it again to carry on.",
        )
    else:
        state, advice = "Stopped before the end", "Run the same command again to carry on."
    updated = f"<p>Last updated at {when}. {advice}</p>"
    outlook = paragraph(
        f"Any sample may yet get more reads. {_outlook(rows, target, now) if target and is_running else ''}"
    )
    return banner("fair", f"{state}: {so_far(rows, target)}.", updated, outlook, *more)


def _clock(now: float) -> str:
    return time.strftime("%H:%M:%S %Z on %Y-%m-%d", time.localtime(now))


def _outlook(rows: Sequence[Row], target: int, now: float) -> str:
    short = [row for row in _with_target(rows) if row.written < target]
    if not short:
        return f"Every sample has {target:,} merged reads." if _with_target(rows) else ""
    estimates = [row.seconds_to(target, now) for row in short if not row.problem]
    times = list(map(describe_duration, sorted(filter(None, estimates))))
    words = [f"{wording.counted(len(short), 'sample')} still short of {target:,} merged reads."]
    if times:
        half = f"half of those that gain any need {times[(len(times) - 1) // 2]} more, and " * (len(times) > 2)
        words.append(f"At the present rate, {half}the slowest needs {times[-1]}.")
    if len(times) < len(estimates):
        words.append(f"Gaining none: {len(estimates) - len(times):,}.")
    return " ".join(words)


def target_cells(row: Row, target: int, now: float, is_running: bool) -> list[str]:
    """A bar of the way to the target, and the share or the time that is left."""
    share, seconds = min(row.written / target, 1), row.seconds_to(target, now) if is_running else None
    left = f", {describe_duration(seconds)} left" if seconds else ", gaining none" if is_running else ""
    words = "reached" if share == 1 else f"{int(100 * share)}%{left}"
    return [
        f'<td><div class="bar"><span class="target" style="width:{100 * share:.1f}%"></span></div></td>',
        cell(words, "label"),
    ]


def growth_cell(row: Row, start: float, now: float) -> str:
    """The sample's pairs from `start` until now, as a line."""
    span, most = max(now - start, 1), max(row.pairs, 1)
    points = [*((point.time, point.pairs) for point in row.growth), (now, row.pairs)]
    line = " ".join(f"{100 * (when - start) / span:.0f},{21 - 20 * pairs / most:.0f}" for when, pairs in points)
    return (
        '<td class="label"><svg class="spark growth" viewBox="0 0 100 22" preserveAspectRatio="none">'
        f'<polyline class="line" points="{line}"/></svg></td>'
    )
