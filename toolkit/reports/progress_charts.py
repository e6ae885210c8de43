"""How a search went."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from stackelberg.reports import drawing
from stackelberg.reports.drawing import GREY, colour

History = Sequence[tuple[float, float]]  # the effort spent, and a value


@drawing.styled
def draw_convergence(
    history: History, end: float, effort: str, value: str, marks: dict[str, float | None]
) -> Figure:
    """``marks`` are levels to compare the search with."""
    figure, axes = _over_the_run(effort, value)
    spent, values = zip(*history, strict=True)
    axes.step([*spent, max(end, *spent)], [*values, values[-1]], where="post", color=colour(0))
    axes.plot(spent[values.index(values[-1])], values[-1], "o", color=colour(0), markersize=4)
    levels = {name: level for name, level in marks.items() if level is not None}
    heights = [*values, *levels.values()]
    if min(heights) > 0 and max(heights) > 100 * min(heights):
        axes.set_yscale("log")
    for number, (name, level) in enumerate(levels.items(), 1):
        axes.axhline(level, color=colour(number), linestyle="--", linewidth=1.2, label=name)
    if levels:
        drawing.legend_below(figure)
    return figure


@drawing.styled
def draw_follower_gap(history: History) -> Figure:
    figure, axes = _over_the_run("iterations", "producer's cost\nabove its optimum")
    axes.plot(*np.array(history).T, "o", color=colour(0), markersize=2.5, alpha=0.7, mew=0)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    highest = max(gap for _, gap in history)
    axes.set_ylim(np.array([-0.05, 1.05]) * (highest if highest > 1e-9 else 0.01))
    axes.axhline(0, color=GREY, linewidth=0.8, zorder=1)
    return figure


def _over_the_run(effort: str, value: str) -> tuple[Figure, Axes]:
    figure = drawing.new_figure(2.7)
    axes = figure.subplots()
    axes.set(xlabel=effort, ylabel=value)
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.grid()
    return figure, axes
