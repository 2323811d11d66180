"""Where everything in the bar figure goes, for any library to draw."""

from collections.abc import Sequence
from dataclasses import dataclass

from labsync.base.conditions import condition_colours
from labsync.results.findings import Comparison, Mean, Results
from labsync.results.result_text import confidence_text

BAR_WIDTH = 0.8
_MOST_ARROWS = 6
_GOLDEN = 0.618034

BARS_CAPTION = (
    "Mean R² with its standard error; each dot is one pair or group. Bars start at the value for "
    "independent phases, 0.5 for pairs. An arrow points from the smaller mean to the larger, with "
    "the paired t-test's confidence, 1 − p. It is black if the difference holds at 0.05 after "
    "Holm's adjustment, and grey if not."
)


@dataclass(frozen=True)
class Bar:
    x: float
    mean: Mean
    colour: str
    #: (x, R², pair). A pair has the same place in each bar of an amplitude.
    points: tuple[tuple[float, float, int], ...]


@dataclass(frozen=True)
class Arrow:
    """Horizontal, with its text centred above it."""

    x_from: float
    x_to: float
    y: float
    text: str
    significant: bool


@dataclass(frozen=True)
class BarLayout:
    bars: tuple[Bar, ...]
    arrows: tuple[Arrow, ...]
    #: (x, text) under each setting's bars; under each bar if the setting is unknown.
    ticks: tuple[tuple[float, str], ...]
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    #: R² of independent phases. Bars rise from here.
    baseline: float


def bar_layout(results: Results) -> BarLayout:
    colours = condition_colours(mean.condition for mean in results.means)
    reach = [height for mean in results.means for height in _reach(mean)]
    baseline = results.baseline
    low, high = min([baseline, *reach]), max([baseline + 0.05, *reach])
    spacing = 0.095 * (high - low)
    bars: list[Bar] = []
    arrows: list[Arrow] = []
    ticks: list[tuple[float, str]] = []
    for gaps, setting in enumerate(results.settings):
        means = [mean for mean in results.means if mean.setting == setting]
        group = [
            _bar(len(bars) + gaps + k, mean, colours[mean.condition])
            for k, mean in enumerate(means)
        ]
        bars += group
        tests = [one for one in results.comparisons if one.setting == setting]
        arrows += _arrows(group, tests, spacing, baseline)
        if not setting.text:
            ticks += [(bar.x, bar.mean.condition) for bar in group]
        else:
            ticks.append(((group[0].x + group[-1].x) / 2, setting.text.replace(", ", "\n")))
    top = max([high, *(arrow.y for arrow in arrows)]) + spacing
    bottom = low - spacing / 2 if low < baseline else low
    right = bars[-1].x if bars else 0.0
    ranges = (-0.9, right + 0.9), (bottom, top)
    return BarLayout(tuple(bars), tuple(arrows), tuple(ticks), *ranges, baseline)


def _reach(mean: Mean) -> list[float]:
    error = mean.standard_error or 0.0
    return [mean.mean - error, mean.mean + error, *mean.by_pair.values()]


def _bar(x: float, mean: Mean, colour: str) -> Bar:
    points = tuple(
        (x + 0.7 * BAR_WIDTH * ((pair * _GOLDEN) % 1 - 0.5), r2, pair)
        for pair, r2 in mean.by_pair.items()
    )
    return Bar(x, mean, colour, points)


def _arrows(
    bars: Sequence[Bar], comparisons: Sequence[Comparison], spacing: float, baseline: float
) -> list[Arrow]:
    """Arrows between neighbours share the lowest row. Each longer one has a row above."""
    place = {bar.mean.condition: bar.x for bar in bars}
    y = max(baseline, *(height for bar in bars for height in _reach(bar.mean))) + 0.6 * spacing
    arrows = []
    for one in sorted(comparisons, key=lambda one: place.get(one.b, 0) - place.get(one.a, 0)):
        if one.test is None:
            continue
        left, right = place[one.a] + 0.06, place[one.b] - 0.06
        if right - left > 1:
            if len(comparisons) > _MOST_ARROWS:
                break
            y += spacing
        ends = (right, left) if one.test.t > 0 else (left, right)
        arrows.append(Arrow(*ends, y, confidence_text(one.test.p), one.significant))
    return arrows
