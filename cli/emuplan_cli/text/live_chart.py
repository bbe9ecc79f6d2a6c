"""The master's value and its bound as a small chart of characters."""

from itertools import dropwhile, pairwise

from rich.text import Text

from emuplan_cli.schedule.convergence import Curve, fractional

_ROWS = 7
_MOST_COLUMNS = 56
_LEAST_SPAN = 0.1
_STYLES = {"value": "cyan", "bound": "green"}
_ASCII_MARKS = {"value": "*", "bound": "="}
# A Braille character is two dots wide and four high. These are its bits, by row and column.
_BRAILLE, _DOTS = 0x2800, ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))


def draw_curve(curve: Curve, width: int, *, ascii_only: bool) -> Text:
    """The scale leaves out the rounds before the first bound, whose values say little."""
    bounded = list(dropwhile(lambda one: one.bound is None, curve.rounds))
    low, high = Curve(curve.goal, bounded or curve.rounds).extent
    if high - low < _LEAST_SPAN:
        low, high = max(low - _LEAST_SPAN, 0), high + _LEAST_SPAN
    labels = {0: fractional(high), _ROWS - 1: fractional(low)}
    indent = 2 + max(map(len, labels.values()))
    columns = max(min(width - indent - 3, _MOST_COLUMNS), 2)
    cells: dict[tuple[int, int], tuple[str, int]] = {}
    for line in _STYLES:
        for x, y in _dots(curve, line, 2 * columns, 4 * _ROWS, low, high):
            _, bits = cells.get((y // 4, x // 2), (line, 0))
            cells[y // 4, x // 2] = line, bits | _DOTS[y % 4][x % 2]

    text = Text(no_wrap=True, overflow="crop")
    for row in range(_ROWS):
        text.append(f"{labels.get(row, ''):>{indent}} {'|' if ascii_only else '│'}", "dim")
        for column in range(columns):
            line, bits = cells.get((row, column), ("", 0))
            mark = _ASCII_MARKS.get(line) if ascii_only else chr(_BRAILLE + bits)
            text.append(mark if mark and bits else " ", _STYLES.get(line))
        text.append("\n")
    first, last = f"round {curve.rounds[0].number:,}", curve.rounds[-1]
    text.append(f"{'':{indent + 2}}{first}{last.number:>{max(columns - len(first), 0)},}\n", "dim")
    marks = {line: f"{mark} " * ascii_only for line, mark in _ASCII_MARKS.items()}
    bound = "no bound yet" if last.bound is None else f"bound {fractional(last.bound)}"
    text.append(f"  {curve.goal.capitalize()}: ")
    text.append(f"{marks['value']}master {fractional(last.value)}", _STYLES["value"])
    return text.append(", ").append(marks["bound"] + bound, _STYLES["bound"])


def _dots(curve: Curve, line: str, across: int, down: int, low: float, high: float) -> set[tuple[int, int]]:
    first, last = curve.rounds[0].number, curve.rounds[-1].number
    x_scale, y_scale = (across - 1) / max(last - first, 1), (down - 1) / (high - low)
    dots = set()
    for series in curve.series:
        points = [
            ((one.number - first) * x_scale, (high - level) * y_scale)
            for one in series
            if (level := getattr(one, line)) is not None
        ]
        if line == "bound":  # it holds until the next one
            points[1:] = [point for (_, y), (x, to) in pairwise(points) for point in ((x, y), (x, to))]
        for (x0, y0), (x1, y1) in pairwise([*points, *points[-1:]]):
            count = int(min(max(x1 - x0, abs(y1 - y0)), across + down)) + 1
            dots |= {
                (round(x0 + (x1 - x0) * k / count), round(y0 + (y1 - y0) * k / count)) for k in range(count)
            }
    return {(x, y) for x, y in dots if 0 <= y < down}
