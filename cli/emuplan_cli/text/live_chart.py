"""The master's value and its bound as a small chart of characters."""

from itertools import pairwise

from rich.text import Text

from emuplan_cli.schedule.convergence import Curve, fractional

ROWS = 6
_MOST_COLUMNS = 56
_STYLES = {"value": "cyan", "bound": "green"}
_ASCII_MARKS = {"value": "*", "bound": "="}
# A Braille character is two dots wide and four high. These are its bits, by row and column.
_BRAILLE, _DOTS = 0x2800, ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))


def draw_curve(curve: Curve, width: int, *, ascii_only: bool) -> Text:
    """Every round has its place, but the scale is that of the later half: the lines enter from outside."""
    low, high = curve.later_half.extent
    margin = max((high - low) / 10, 0.05 if high > low else 0.5)
    low, high = max(low - margin, 0), high + margin
    labels = {0: fractional(high), ROWS - 1: fractional(low)}
    indent = 2 + max(map(len, labels.values()))
    columns = max(min(width - indent - 3, _MOST_COLUMNS), 2)
    cells: dict[tuple[int, int], tuple[str, int]] = {}
    for line in _STYLES:
        for x, y in _dots(curve, line, 2 * columns, 4 * ROWS, low, high):
            _, bits = cells.get((y // 4, x // 2), (line, 0))
            cells[y // 4, x // 2] = line, bits | _DOTS[y % 4][x % 2]

    text = Text(no_wrap=True, overflow="crop")
    for row in range(ROWS):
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
    dots = set()
    for series in curve.series:
        points = [
            ((one.number - first) / max(last - first, 1) * (across - 1), (high - level) / (high - low) * down)
            for one in series
            if (level := getattr(one, line)) is not None
        ]
        for (x0, y0), (x1, y1) in pairwise([*points, *points[-1:]]):
            count = int(min(max(x1 - x0, abs(y1 - y0)), across + down)) + 1
            # A bound holds until the next one, while the value moves from round to round.
            rise = y1 - y0 if line == "value" else 0
            dots |= {
                (round(x0 + (x1 - x0) * k / count), int((y0 + rise * k / count) // 1)) for k in range(count)
            }
    return {(x, y) for x, y in dots if 0 <= y < down}
