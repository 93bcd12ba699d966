"""Protocols drawn with their jumps and delta peaks."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from minwork.errors import MinworkError
from minwork.physics.protocol import Protocol
from minwork.report.outline import outline
from minwork.report.style import save_image, styled, typeset
from minwork.traps import trap_named

# As fractions of the duration and of the protocol's range.
_REST = 0.12
_ARROW = 0.25
_TITLE_WIDTH = 75


def plot_protocol(
    protocol: Protocol, *, ax: Axes | None = None, label: str | None = None, **style: Any
) -> Axes:
    """Draw λ(t) on `ax`, or on pyplot's current axes. `style` goes to `Axes.plot`.

    The line rests at its end values before and after, so jumps are vertical. A delta peak is an arrow in its
    direction, labelled with its amplitude; the arrow's length means nothing.
    """
    if not isinstance(protocol, Protocol):
        raise MinworkError(
            f"Expected a Protocol, not {type(protocol).__name__}. Pass a result's `.protocol`."
        )
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.gca()
    times, values = outline(protocol)
    duration, initial, target = protocol.duration, protocol.initial, protocol.target
    heights = np.concatenate([[initial, initial], values, [target, target]])
    (line,) = ax.plot(
        np.concatenate([[-_REST * duration, 0], times, [duration, (1 + _REST) * duration]]),
        heights,
        label=label,
        **style,
    )
    length = _ARROW * (np.ptp(heights) or abs(initial) or 1)
    _draw_peak(ax, line, 0.0, (initial, values[0]), protocol.delta_initial, length)
    _draw_peak(ax, line, duration, (target, values[-1]), protocol.delta_final, length)
    ax.autoscale_view()
    if not (ax.get_xlabel() or ax.get_ylabel()):
        ax.set(xlabel="time t", ylabel="λ(t)")
    return ax


def _draw_peak(
    ax: Axes, line: Line2D, time: float, jump: tuple[float, float], amplitude: float, length: float
) -> None:
    if amplitude == 0:
        return
    foot = max(jump) if amplitude > 0 else min(jump)
    tip = foot + np.sign(amplitude) * length
    colour = line.get_color()
    arrow = {
        "arrowstyle": "-|>",
        "color": colour,
        "linewidth": line.get_linewidth() / 2,
        "shrinkA": 0,
        "shrinkB": 0,
    }
    ax.annotate("", (time, tip), (time, foot), arrowprops=arrow)
    outwards = -1 if time == 0 else 1
    ax.annotate(
        f"{amplitude:+.3g} δ".replace("-", "−"),
        (time, tip),
        (4 * outwards, -4 * np.sign(amplitude)),
        textcoords="offset points",
        ha="left" if outwards > 0 else "right",
        va="center",
        color=colour,
        fontsize="small",
    )
    ax.update_datalim([(time, tip)])


@styled()
def save_protocols(protocols: Mapping[str, Protocol], path: Path | str, *, trap: str, title: str) -> None:
    """One figure of protocols in reduced units, the first on top, in the format that `path` ends in."""
    chosen = trap_named(trap)
    figure = Figure(figsize=(5.0, 3.4), layout="constrained")
    ax = figure.add_subplot()
    for rank, protocol in enumerate(protocols.values()):
        dashes = ("-", (0, (4, 1.5)), (0, (1, 1.2)))[rank % 3]
        plot_protocol(protocol, ax=ax, linestyle=dashes, zorder=3 - rank / len(protocols))
    ax.set_xlabel(typeset(f"time t  [{chosen.units['time']}]"))
    ax.set_ylabel(typeset(f"{chosen.control} λ  [{chosen.units['control']}]"))
    # Titles and names may be file names, whose dollar signs are not mathematics.
    ax.set_title(
        "\n".join(textwrap.fill(line, _TITLE_WIDTH) for line in title.splitlines()), parse_math=False
    )
    legend = figure.legend(ax.lines, list(protocols), loc="outside lower center", ncols=3)
    for text in legend.get_texts():
        text.set_parse_math(False)
    save_image(figure, Path(path))
