"""How a search went."""

from collections.abc import Sequence

import numpy as np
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
    figure = _steps(history, end, effort, value)
    axes = figure.axes[0]
    levels = {name: level for name, level in marks.items() if level is not None}
    heights = [*(height for _, height in history), *levels.values()]
    if min(heights) > 0 and max(heights) > 100 * min(heights):
        axes.set_yscale("log")
    for number, (name, level) in enumerate(levels.items(), 1):
        axes.axhline(level, color=colour(number), linestyle="--", linewidth=1.2, label=name)
    if levels:
        drawing.legend_below(figure)
    return figure


@drawing.styled
def draw_follower_gap(history: History, end: float) -> Figure:
    figure = _steps(history, end, "iterations", "producer's cost\nabove its optimum")
    figure.axes[0].yaxis.set_major_formatter(PercentFormatter(1))
    figure.axes[0].axhline(0, color=GREY, linewidth=0.8, zorder=1)
    return figure


def _steps(history: History, end: float, effort: str, value: str) -> Figure:
    figure = drawing.new_figure(2.7)
    axes = figure.subplots()
    spent, values = np.array(history, dtype=float).T
    end = max(end, spent.max())
    axes.step([*spent, end], [*values, values[-1]], where="post", color=colour(0))
    axes.plot(spent[-1], values[-1], "o", color=colour(0), markersize=4)
    axes.set(xlabel=effort, ylabel=value)
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.grid()
    return figure
