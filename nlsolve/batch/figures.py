"""Draws performance profiles and the traces of runs. Only this module imports matplotlib."""

import io
import math
from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from pathlib import PurePath

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from nlsolve.batch.profiles import share_within
from nlsolve.batch.trace import Trace, TraceRow
from nlsolve.support.text import printable

# Okabe and Ito's colours, with dashes so that the lines also differ in grey.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#000000", "#56B4E9")
_DASHES = ("-", (0, (5, 1.5)), (0, (1, 1)), (0, (5, 1.5, 1, 1.5)), (0, (2.5, 1.5)), "-")
_WIDEST_RATIO = 64.0
_MOST_PLANES, _MOST_MARKERS = 6, 60
_MEASURES = {
    "primal_infeasibility": "primal infeasibility",
    "dual_infeasibility": "dual infeasibility",
    "mu": "μ",
}


def render(draw: Callable[[Figure], None], file_format: str) -> bytes:
    """The same data give the same bytes."""
    with matplotlib.rc_context():
        matplotlib.rc("font", size=9)
        matplotlib.rc("text", parse_math=False)  # a solver may have $ in its name
        matplotlib.rc("axes", grid=True, titlesize=10, titlelocation="left")
        matplotlib.rc("axes.spines", top=False, right=False)
        matplotlib.rc("grid", color="0.9", linewidth=0.6)
        matplotlib.rc("legend", framealpha=0.95, edgecolor="0.85", handlelength=3)
        matplotlib.rc("svg", hashsalt="nlsolve")
        matplotlib.rc("pdf", fonttype=42)
        figure, content = Figure(layout="constrained"), io.BytesIO()
        draw(figure)
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(file_format)
        figure.savefig(content, format=file_format, dpi=200, metadata=undated)
    return content.getvalue()


def draw_profile(figure: Figure, ratios: Mapping[str, Sequence[float]], subject: str) -> None:
    figure.set_size_inches(5.6, 3.7)
    axes = figure.subplots()
    finite = [r for values in ratios.values() for r in values if r < math.inf]
    end = min(max(2.0, 1.2 * max(finite, default=1.0)), _WIDEST_RATIO)
    lines, labels = [], []
    for (solver, values), colour, dashes in zip(ratios.items(), cycle(_COLOURS), cycle(_DASHES)):
        taus = np.unique([1.0, *(r for r in values if r < end), end])
        shares = np.searchsorted(np.sort(values), taus, side="right") / len(values)
        lines += axes.step(taus, shares, where="post", color=colour, linestyle=dashes, lw=1.3)
        labels.append(f"{printable(solver)} ({share_within(values, math.inf):.1%} solved)")
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    if end < 4:
        axes.set_xticks([tick for tick in (1, 1.25, 1.5, 2, 3) if tick <= end])
    axes.set(xlim=(1, end), ylim=(0, 1.02), xlabel="τ, ratio to the best solver")
    axes.set_ylabel("ρ(τ), share of problems")
    axes.set_title(f"{subject}, on {len(next(iter(ratios.values())))} problems")
    axes.legend(lines, labels, loc="lower right")


def draw_runs(figure: Figure, traces: Sequence[Trace]) -> None:
    """Each filter has a θ of its own, so each run has its own plane."""
    title, labels = _captions(traces)
    figure.suptitle(title, x=0.01, ha="left", fontweight="bold")
    if len(traces) == 1:
        figure.set_size_inches(8.4, 3.7)
        left, right = figure.subplots(1, 2)
        _draw_convergence(left, traces[0].rows)
        _draw_plane(right, traces[0].rows, "Iterates and filter entries")
        return
    across = 2 if len(traces) in (2, 4) else 3
    down = math.ceil(len(traces) / across) if len(traces) <= _MOST_PLANES else 0
    figure.set_size_inches(9.6, 3.6 + 3 * down)
    grid = figure.add_gridspec(1 + down, 1)
    strips = [grid[k].subgridspec(1, across if k else len(_MEASURES)) for k in range(1 + down)]
    for place, measure in enumerate(_MEASURES):
        axes = figure.add_subplot(strips[0][place])
        _draw_measure(axes, traces, measure)
    ends = (
        f"{printable(label)}: {t.rows[-1].iteration:g} iterations"
        for label, t in zip(labels, traces, strict=True)
    )
    figure.legend(list(axes.lines), ends, loc="outside lower center", ncols=across, frameon=False)
    for place, trace in enumerate(traces if down else ()):
        axes = figure.add_subplot(strips[1 + place // across][place % across])
        _draw_plane(axes, trace.rows, printable(labels[place]))


def _captions(traces: Sequence[Trace]) -> tuple[str, list[str]]:
    """What all the runs share, and what tells each from the others."""
    models = [PurePath(trace.model).name for trace in traces]
    filters = [trace.filter_name and f"filter={trace.filter_name}" for trace in traces]
    shared = [part[0] for part in (models, filters) if len(set(part)) == 1]
    distinct = [part for part in (models, filters) if len(set(part)) > 1]
    labels = list(zip(*distinct, strict=True))
    if len(set(labels)) < len(traces) or not all(models):
        labels = list(zip(*distinct, (str(trace.path) for trace in traces), strict=True))
    title = ", ".join(filter(None, shared)) or ", ".join(trace.path.name for trace in traces)
    return printable(title), [", ".join(filter(None, label)) for label in labels]


def _draw_measure(axes: Axes, traces: Sequence[Trace], measure: str) -> None:
    marker = "o" if max(len(trace.rows) for trace in traces) <= _MOST_MARKERS else ""
    for trace, colour, dashes in zip(traces, cycle(_COLOURS), cycle(_DASHES)):
        numbers = [row.iteration for row in trace.rows]
        values = np.array([getattr(row, measure) for row in trace.rows])
        heights = np.where(values > 0, values, np.nan)
        axes.plot(numbers, heights, color=colour, ls=dashes, marker=marker, ms=2.5)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    is_shown = any(getattr(row, measure) > 0 for trace in traces for row in trace.rows)
    title = _MEASURES[measure] if is_shown else f"{_MEASURES[measure]}: always 0"
    axes.set(yscale="log" if is_shown else "linear", xlabel="iteration", title=title)
    _finish(axes)


def _draw_convergence(axes: Axes, rows: Sequence[TraceRow]) -> None:
    numbers = np.array([row.iteration for row in rows])
    series = {label: [getattr(row, name) for row in rows] for name, label in _MEASURES.items()}
    marker = "o" if len(rows) <= _MOST_MARKERS else ""
    for (label, values), colour, dashes in zip(series.items(), _COLOURS, _DASHES, strict=False):
        if (shown := np.array(values) > 0).any():
            heights = np.where(shown, values, np.nan)
            axes.plot(numbers, heights, color=colour, ls=dashes, marker=marker, ms=2.5, label=label)
    if any(restoring := [row.restoration for row in rows]):
        axes.fill_between(
            np.ravel([numbers - 0.5, numbers + 0.5], "F"),
            0,
            1,
            where=np.repeat(restoring, 2).tolist(),
            transform=axes.get_xaxis_transform(),
            color="0.88",
            linewidth=0,
            label="restoration",
        )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(yscale="log", xlabel="iteration", title="Convergence")
    _finish(axes)


def _draw_plane(axes: Axes, rows: Sequence[TraceRow], title: str) -> None:
    """θ = 0 has no place on a logarithmic axis, so it is drawn at the left edge."""
    axes.set(xlabel="θ", ylabel="Φ", title=title)
    rows = [row for row in rows if not row.restoration and math.isfinite(row.theta + row.phi)]
    if not rows:
        return
    least = min((row.theta for row in rows if row.theta > 0), default=1e-15) / 10
    thetas, phis = np.maximum([row.theta for row in rows], least), [row.phi for row in rows]
    axes.plot(thetas, phis, "o-", color=_COLOURS[0], lw=0.8, ms=3, label="iterates", zorder=3)
    axes.plot(thetas[0], phis[0], "s", color="black", ms=5, label="start", zorder=4)
    axes.plot(thetas[-1], phis[-1], "*", color=_COLOURS[2], ms=11, label="end", zorder=4)
    axes.set_xscale("log")
    if corners := [corner for row in rows for corner in row.corners]:
        corner_thetas, corner_phis = np.unique(np.array(corners), axis=0).T
        corner_thetas = np.maximum(corner_thetas, least)
        if np.isnan(corner_phis).all():  # the filter has no Φ: ticks along the θ axis
            marks = axes.plot(corner_thetas, 0 * corner_thetas + 0.03, "|", ms=9, scaley=False)
            marks[0].set_transform(axes.get_xaxis_transform())
            axes.relim()
        else:
            marks = axes.plot(corner_thetas, corner_phis, "D", ms=6, mfc="none")
            _shade_filter(axes, max(rows[::-1], key=lambda row: len(row.corners)), least)
        marks[0].set(color=_COLOURS[1], label="filter entries")
    _finish(axes)


def _shade_filter(axes: Axes, row: TraceRow, least: float) -> None:
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    thetas, phis = np.array([*sorted(row.corners), (right, top)]).T
    label = f"prohibited at iteration {row.iteration:g}"
    thetas, floor = np.maximum(thetas, least), np.minimum.accumulate(phis)
    axes.fill_between(
        thetas, floor, top, step="post", color=_COLOURS[1], alpha=0.15, lw=0, label=label
    )
    axes.set(xlim=(left, right), ylim=(bottom, top))


def _finish(axes: Axes) -> None:
    """Tick labels in plain text, as mathematical text is off, and the legend."""
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            axis.set_major_formatter(FuncFormatter(_power_of_ten))
            axis.set_minor_formatter(NullFormatter())
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="best", fontsize=8)


def _power_of_ten(value: float, _: object) -> str:
    return "10" + f"{math.log10(value):.0f}".translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
