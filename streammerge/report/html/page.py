"""The parts that HTML reports share. A finished page has no scripts and loads nothing, so it works in mail."""

import base64
import functools
import hashlib
import html
import os
from collections.abc import Iterable, Sequence

from streammerge.errors import printable
from streammerge.version import __version__

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_RELOAD = '<meta http-equiv="refresh" content="5">'


def text(value: object) -> str:
    """Anything that came from a user goes through here."""
    return html.escape(printable(str(value)))


def page(title: str, body: Iterable[str], reloads: bool = False, shows_age: bool = False) -> str:
    """A page that `shows_age` has a banner with a <time>, and the one script that the browser is told to allow."""
    style, policy, run = _asset("page.css"), _POLICY, ""
    if shows_age:
        script = _asset("age.js")
        policy, run = f"{_POLICY}; script-src '{_fingerprint(script)}'", f"<script>{script}</script>\n"
    content = "\n".join(filter(None, body))
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">{_RELOAD if reloads else ""}
<title>{text(title)} - streammerge</title>
<style>
{style}</style>
</head>
<body>
<main>
<p class="subject">{text(title)}</p>
{content}
<footer>streammerge {__version__}</footer>
</main>
{run}</body>
</html>
"""


@functools.cache
def _asset(name: str) -> str:
    with open(os.path.join(os.path.dirname(__file__), name), encoding="utf-8", buffering=8192) as file:
        return file.read()


def _fingerprint(script: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()


def banner(mood: str, headline: str, *parts: str) -> str:
    """`mood` is good, fair or poor."""
    return f'<header class="{mood}"><h1>{text(headline)}</h1>{"".join(parts)}</header>'


def section(title: str, *parts: str) -> str:
    return f"<section><h2>{text(title)}</h2>\n{''.join(parts)}</section>"


def paragraph(words: str) -> str:
    return f"<p>{text(words)}</p>"


def note(words: str) -> str:
    return f'<p class="note">{text(words)}</p>'


def tiles(figures: Iterable[tuple[str, object]]) -> str:
    items = "".join(f"<div><dt>{text(name)}</dt><dd>{text(value)}</dd></div>" for name, value in figures)
    return f'<dl class="tiles">{items}</dl>'


def cell(value: object, kind: str = "") -> str:
    return f'<td class="{kind}">{text(value)}</td>' if kind else f"<td>{text(value)}</td>"


def bar(shares: Iterable[tuple[str, float]]) -> str:
    """A cell with a stacked bar, of these fates' shares."""
    spans = "".join(f'<span class="{fate}" style="width:{100 * share:.1f}%"></span>' for fate, share in shares)
    return f'<td><div class="bar">{spans}</div></td>'


def table(rows: Iterable[Sequence[str]], headings: Sequence[str] = ()) -> str:
    """Rows are of finished cells."""
    head = f"<tr>{''.join(f'<th>{text(heading)}</th>' for heading in headings)}</tr>" if headings else ""
    body = "\n".join(f"<tr>{''.join(row)}</tr>" for row in rows)
    return f'<div class="scroll"><table>{head}{body}</table></div>'
