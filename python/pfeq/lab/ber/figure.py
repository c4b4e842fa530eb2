# SPDX-License-Identifier: GPL-3.0-or-later
"""A report as a figure."""

import itertools
import math
from collections import defaultdict
from typing import Any

from matplotlib.lines import Line2D

from ...io import plotting
from .report import Point, Report
from .scenario_file import spelled

_MARKERS = "osD^P<>Xph*"
_MORE_COLOURS = ("#8c564b", "#7b3294", "#999933", "#888888", "#882255", "#44aa99")
_OURS = "survivor"
# What no real receiver can match is drawn in black, so that it reads as a limit.
_BOUNDS = {"viterbi": "--", "matched-filter-bound": ":", "genie-lms": "-."}
_LEGEND_ROWS = 24

Series = list[tuple[float | None, Point]]


def draw(report: Report) -> Any:
    """A matplotlib Figure, with bars for the 95% intervals and triangles for upper bounds."""
    panels, names = _arrange(report)
    columns = min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    legend_columns = math.ceil((len(names) + 1) / _LEGEND_ROWS)
    legend_width = (0.8 + 0.068 * min(60, max(24, *map(len, names)))) * legend_columns
    width = (5.4 if columns == 1 else 4.2 * columns) + legend_width
    figure, grid = plotting.figure(rows, columns, (width, 4.8 * rows), sharey=True, squeeze=False)
    styles = _styles(names)
    for axes, panel in itertools.zip_longest(grid.flat, panels):
        if panel is None:
            axes.set_visible(False)
            continue
        for name, series in panels[panel].items():
            _draw_series(axes, series, styles[name])
        _dress(axes, report, panel, panels[panel])
    for axes in grid[:, 0]:
        axes.set_ylabel("Bit error rate")
    lowest = min(point.ber or point.ber_high for point in report.points)
    grid[0, 0].set_ylim(10 ** math.floor(math.log10(lowest / 1.2)), 1)

    handles = [Line2D([], [], **styles[name]) for name in names]
    labels = [plotting.literal(name[:60]) for name in names]
    if any(point.bits and not point.errors for point in report.points):
        handles.append(Line2D([], [], color="0.3", linestyle="", marker="v", fillstyle="none"))
        labels.append("no error: upper bound")
    # A legend would drop a label that starts with an underscore.
    labels = [f" {label}" for label in labels]
    grid[0, -1].legend(
        handles,
        labels,
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        frameon=False,
        fontsize=8.5,
        handlelength=2.6,
        ncol=legend_columns,
    )
    figure.suptitle(
        plotting.literal(report.title + (" (quick)" if report.quick else "")), wrap=True
    )
    return figure


def _arrange(report: Report) -> tuple[dict[str, dict[str, Series]], dict[str, str]]:
    """The series of each panel by name, and the method of each name."""
    x_key, panel_key = report.figure.get("x"), report.figure.get("panels")
    several_snrs = len({point.snr_db for point in report.points}) > 1
    panels: dict[str, dict[str, Series]] = defaultdict(lambda: defaultdict(list))
    names = {}
    for point in report.points:
        settings = report.settings[point.method]
        shown = {key: spelled(key, settings[key]) for key in report.figure.values()}
        name = " ".join(word for word in point.method.split(" ") if word not in shown.values())
        if x_key and several_snrs:
            name += f", {point.snr_db:g} dB"
        names[name] = settings["name"]
        panel = shown[panel_key] if panel_key and settings[panel_key] is not None else ""
        panels[panel][name].append((settings[x_key] if x_key else point.snr_db, point))
    if len(panels) > 1:  # A curve without the panels' setting belongs in all of them.
        common = panels.pop("", {})
        for series in panels.values():
            series.update(common)
    return panels, names


def _styles(names: dict[str, str]) -> dict[str, dict[str, Any]]:
    ours, *colours = (*plotting.COLOURS[:6], *_MORE_COLOURS)
    others = zip(itertools.cycle(colours), itertools.cycle(_MARKERS[1:]))
    styles, taken = {}, set()
    for name, method in names.items():
        first = method not in taken
        taken.add(method)
        if first and method in _BOUNDS:
            styles[name] = {"color": "k", "linestyle": _BOUNDS[method], "marker": ".", "lw": 1.1}
        elif first and method == _OURS:
            styles[name] = {"color": ours, "marker": "o", "ms": 5, "lw": 2.2, "zorder": 3}
        else:
            colour, marker = next(others)
            styles[name] = {"color": colour, "marker": marker, "ms": 4.5, "lw": 1.2}
    return styles


def _draw_series(axes: Any, series: Series, style: dict[str, Any]) -> None:
    colour = style["color"]
    placed = sorted(((x, point) for x, point in series if x is not None), key=lambda each: each[0])
    for x, point in series:
        if x is None and point.ber:  # It does not depend on what the x axis shows.
            axes.axhline(point.ber, **style | {"marker": ""})
    axes.plot([x for x, _ in placed], [point.ber or math.nan for _, point in placed], **style)
    for x, point in placed:
        if point.errors:
            axes.vlines(x, point.ber_low, point.ber_high, colour, linewidth=0.9, alpha=0.55)
        elif point.bits:
            axes.plot(x, point.ber_high, color=colour, marker="v", fillstyle="none")


def _dress(axes: Any, report: Report, title: str, series: dict[str, Series]) -> None:
    axes.set_yscale("log")
    axes.grid(which="minor", axis="y", color="0.96", linewidth=0.5)
    axes.set_title(plotting.literal(title.replace("=", " = ")), fontsize=10)
    x_key = report.figure.get("x")
    if x_key is None:
        axes.set_xlabel("$E_s/N_0$ (dB)")
        return
    axes.set_xlabel(plotting.literal(x_key.removeprefix("link.")))
    values = sorted({x for points in series.values() for x, _ in points if x is not None})
    if values and values[0] > 0 and values[-1] >= 10 * values[0]:
        axes.set_xscale("log")
        axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    if len(values) <= 12:
        axes.set_xticks(values, [f"{value:g}" for value in values])
