"""Small charts as inline SVG."""

import math
from collections.abc import Iterable, Sequence

from streammerge.report.html.page import text

_FULL_WIDTH, HALF_WIDTH, _HEIGHT = 900, 440, 270
_LEFT, _RIGHT_MARGIN, _TOP, _BOTTOM = 76, 20, 22, 226
_X_STEPS = {_FULL_WIDTH: 12, HALF_WIDTH: 8}
_KEY_WIDTH = 46
_LEAST_COLUMN = 1.5  # pixels, so that a rare length still shows

Point = tuple[float, float]


class Axis:
    """A range widened to round numbers, laid between two pixel positions."""

    def __init__(self, lowest: float, highest: float, pixels: tuple[int, int], steps: int, finest: float) -> None:
        rough = max((highest - lowest) / steps, finest)
        unit = 10 ** math.floor(math.log10(rough))
        step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= rough)
        first = math.floor(lowest / step)
        self.ticks = [number * step for number in range(first, max(math.ceil(highest / step), first + 1) + 1)]
        self._start, self._scale = pixels[0], (pixels[1] - pixels[0]) / (self.ticks[-1] - self.ticks[0])

    def __call__(self, value: float) -> float:
        return self._start + (value - self.ticks[0]) * self._scale


class Chart:
    def __init__(
        self, x_title: str, x_range: Point, y_title: str, highest: float, finest_y: float = 1, width: int = _FULL_WIDTH
    ) -> None:
        self._width, self._right = width, width - _RIGHT_MARGIN
        self._x = Axis(*x_range, (_LEFT, self._right), _X_STEPS[width], 1)
        self._y = Axis(0, highest, (_BOTTOM, _TOP), 5, finest_y)
        self._titles = text(x_title), text(y_title)
        self._marks: list[str] = []

    def add_columns(self, start: float, width: int, heights: Sequence[int]) -> None:
        pixels = self._x(width) - self._x(0)
        gap = 1 if pixels > 5 else 0
        outlines = [
            f"M{self._x(start + number * width):.2f} {_BOTTOM}"
            f"v-{max(_BOTTOM - self._y(height), _LEAST_COLUMN):.1f}h{pixels - gap:.2f}V{_BOTTOM}z"
            for number, height in enumerate(heights)
            if height
        ]
        self._marks.append(f'<path class="columns" d="{"".join(outlines)}"/>')

    def add_line(self, mate: int, values: Sequence[float | None], with_key: bool = True) -> None:
        """Values at 1, 2, 3 and so on. None leaves a gap."""
        steps = [
            f"{'M' if x == 1 or values[x - 2] is None else 'L'}{self._x(x):.1f} {self._y(y):.1f}h0"
            for x, y in enumerate(values, 1)
            if y is not None
        ]
        self._marks.append(f'<path class="line r{mate + 1}" d="{"".join(steps)}"/>')
        if with_key:
            self._add_key(f"r{mate + 1}", f"R{mate + 1}", 2 - mate)

    def add_layers(self, names: Sequence[str], columns: Sequence[Sequence[float]]) -> None:
        """Stacked values for cycles 1, 2, 3 and so on. Each layer is drawn from the axis, over the taller ones."""
        for number, name in reversed(list(enumerate(names))):
            steps = "".join(
                f"V{self._y(sum(column[: number + 1])):.1f}H{self._x(x):.1f}" for x, column in enumerate(columns, 1)
            )
            self._marks.append(f'<path class="layer {name}" d="M{self._x(0):.1f} {_BOTTOM}{steps}V{_BOTTOM}z"/>')
            self._add_key(name, name, len(names) - number)

    def add_dots(self, mate: int, points: Iterable[Point]) -> None:
        dots = "".join(f'<circle cx="{self._x(x):.1f}" cy="{self._y(y):.1f}" r="4"/>' for x, y in points)
        self._marks.append(f'<g class="r{mate + 1}">{dots}</g>')
        self._add_key(f"r{mate + 1}", f"R{mate + 1}", 2 - mate)

    def add_guide(self, start: Point, end: Point) -> None:
        ends = " ".join(f"{self._x(x):.1f} {self._y(y):.1f}" for x, y in (start, end))
        self._marks.append(f'<path class="guide" d="M{ends}"/>')

    def _add_key(self, kind: str, name: str, places_from_right: int) -> None:
        x = self._right - _KEY_WIDTH * places_from_right
        self._marks.append(f'<text class="key {kind}" x="{x}" y="12">● {name}</text>')

    def svg(self) -> str:
        x_title, y_title = self._titles
        parts = [f'<svg viewBox="0 0 {self._width} {_HEIGHT}" role="img" aria-label="{y_title} by {x_title}">']
        for tick in self._y.ticks:
            parts.append(f'<path class="grid" d="M{_LEFT} {self._y(tick):.1f}H{self._right}"/>')
            parts.append(_label(_LEFT - 8, self._y(tick) + 4, _number(tick), "end"))
        parts += [_label(self._x(tick), _BOTTOM + 18, _number(tick)) for tick in self._x.ticks]
        parts.append(_label((_LEFT + self._right) / 2, _HEIGHT - 6, x_title))
        parts.append(f'<g transform="rotate(-90)">{_label(-(_TOP + _BOTTOM) / 2, 14, y_title)}</g>')
        return "".join([*parts, *self._marks, "</svg>"])


def sparkline(heights: Sequence[int]) -> str:
    tallest = max(heights, default=0)
    outline = "".join(f"M{x} 20v-{20 * y / tallest:.1f}h1V20z" for x, y in enumerate(heights) if y)
    return (
        f'<svg class="spark" viewBox="0 0 {len(heights) or 1} 20" preserveAspectRatio="none">'
        f'<path class="columns" d="{outline}"/></svg>'
    )


def _number(value: float) -> str:
    return f"{value / 1e6:g}M" if value >= 1e6 else f"{value:,g}"


def _label(x: float, y: float, words: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{words}</text>'
