"""Gathers the findings, notices and problems that samples have in common, so that a page says each once."""

from collections.abc import Iterable, Iterator, Sequence

from streammerge.batch.summary_table import Row
from streammerge.messages import code_of
from streammerge.report.html.page import cell, note, table, text
from streammerge.report.wording import counted

_NAMES_SHOWN = 12  # more than these are folded away

Remark = tuple[str, str, str, str]  # its kind, its sample, its main words, and the rest


def findings_table(rows: Sequence[Row]) -> str:
    return _table(remark for row in rows for remark in _findings_of(row))


def problems_table(rows: Sequence[Row], name_style: str) -> str:
    problems = ((row.name, row.problem or row.trouble) for row in rows)
    return _table(((problem, name, "", problem) for name, problem in problems if problem), name_style)


def _findings_of(row: Row) -> Iterator[Remark]:
    for finding in row.findings_beyond_notices:
        yield finding.code, row.name, finding.cause, finding.remedy
    for notice in row.notices:
        yield code_of(notice) or notice, row.name, "", f"Note: {notice}"


def _table(remarks: Iterable[Remark], name_style: str = "name") -> str:
    """Empty if there are none. The commonest kind comes first."""
    kinds: dict[str, list[Remark]] = {}
    for remark in remarks:
        kinds.setdefault(remark[0], []).append(remark)
    groups = sorted(kinds.values(), key=len, reverse=True)
    return table(_row(group, name_style) for group in groups) if groups else ""


def _row(group: Sequence[Remark], name_style: str) -> tuple[str, str]:
    """Remarks of one kind may differ in their figures. Then the first stands for them, and each is folded away."""
    names, wordings = list(dict.fromkeys(remark[1] for remark in group)), dict[str, list[str]]()
    for _, name, main, rest in group:
        wordings.setdefault(f"<b>{text(main)}</b> {text(rest)}" if main else text(rest), []).append(name)
    (first, its_names), *others = wordings.items()
    if len(names) == 1:
        return cell(names[0], name_style), f"<td>{''.join(f'<p>{words}</p>' for words in wordings)}</td>"
    lead = f"{text(its_names[0])}: " if others else ""
    more = note(", ".join(names))
    if others or len(names) > _NAMES_SHOWN:
        rest = "".join(f'<p class="note">{text(", ".join(whose))}: {words}</p>' for words, whose in others)
        shown = text(", ".join(names[:_NAMES_SHOWN])) + " and more" * (len(names) > _NAMES_SHOWN)
        more = f'<details><summary class="note">{shown}</summary>{more}{rest}</details>'
    return cell(counted(len(names), "sample"), name_style), f"<td><p>{lead}{first}</p>{more}</td>"
