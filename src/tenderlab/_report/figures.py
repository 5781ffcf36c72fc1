"""Draws a report's figures in one style, without touching the user's matplotlib settings."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from tenderlab._report.escape import printable
from tenderlab._report.parts import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart. Use them as "C0", "C1" and so on.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555", "#8C6D31"]
_PANEL = (5.2, 3.5)
_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=_COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "font.size": 9.5,
    "legend.frameon": False,
    "svg.hashsalt": "tenderlab",
    # A firm called "$x$" is a name, not mathematics.
    "text.parse_math": False,
    "text.usetex": False,
}


class _Panels(Canvas):
    def _repr_png_(self) -> bytes:
        """A notebook draws a plain figure only once pyplot has made one."""
        stream = io.BytesIO()
        with matplotlib.rc_context(_STYLE):
            self.savefig(stream, format="png")
        return stream.getvalue()


def panel_figure(figures: Sequence[Figure]) -> Canvas:
    columns = 2 if len(figures) > 1 else 1
    rows = max(1, -(-len(figures) // columns))
    with matplotlib.rc_context(_STYLE):
        canvas = _Panels(figsize=(_PANEL[0] * columns, _PANEL[1] * rows), layout="constrained")
        for place, figure in enumerate(figures, start=1):
            axes = canvas.add_subplot(rows, columns, place)
            axes.set_title(figure.title, loc="left")
            _draw(figure, axes)
    return canvas


def image_address(figure: Figure) -> str:
    """The figure as an SVG data address. Inside an `img` element, SVG cannot run a script."""
    stream = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas = Canvas(figsize=_PANEL, layout="constrained")
        _draw(figure, canvas.add_subplot())
        canvas.savefig(stream, format="svg", dpi=180, metadata={"Date": None, "Creator": None})
    return (
        "data:image/svg+xml;base64,"
        + base64.b64encode(printable(stream.getvalue().decode()).encode()).decode()
    )


def _draw(figure: Figure, axes: Axes) -> None:
    figure.draw(axes)
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            # The usual labels of a log axis are mathematics, which is switched off.
            low, high = sorted(axis.get_view_interval())
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
            axis.set_major_formatter(FuncFormatter(lambda value, _: _short_number(value)))
            axis.set_minor_formatter(NullFormatter())
    for label in axes.findobj(Text):
        label.set_text(printable(label.get_text()))


def _short_number(value: float) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:g}"
