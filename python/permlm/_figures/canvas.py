"""What the plots share: their axes, colours and labels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from .._common.display import printable
from .._common.messages import with_code

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

# Okabe and Ito's blue and vermilion, which common colour blindness leaves distinct.
BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#c8c8c8"
COLOURS = (BLUE, ORANGE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "black")

MOST_TICKS = 40


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise ImportError(
            with_code(
                "missing_package", "plots need the extra permlm[plot]; run pip install matplotlib"
            )
        ) from None


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    require_matplotlib()
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def labelled(
    ax: Axes,
    title: str,
    xlabel: str,
    ylabel: str,
    legend: Mapping[str, Artist],
    below: bool = False,
) -> Axes:
    """Names come from files, so none is read as mathtext or TeX. A legend `below` hides no data."""
    from matplotlib.transforms import ScaledTranslation

    texts = [ax.title, ax.xaxis.label, ax.yaxis.label]
    if legend:
        entries = ["entry"] * len(legend)
        under = ax.transAxes + ScaledTranslation(0, -0.5, ax.figure.dpi_scale_trans)
        place: dict[str, Any] = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, 0),
            "bbox_transform": under,
            "ncols": 4 if len(legend) == 4 else 3,
        }
        box = ax.legend(
            legend.values(), entries, fontsize="small", edgecolor="none", **place if below else {}
        )
        texts += box.get_texts()
    for text, words in zip(texts, [title, xlabel, ylabel, *legend], strict=True):
        text.set(text=printable(words), parse_math=False, usetex=False)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def name_ticks(axis: Axis, names: Sequence[object]) -> None:
    """For places that count from 0. Of very many, only some are named."""
    step = -(-len(names) // MOST_TICKS)
    shown = [printable(str(name)) for name in names[::step]]
    crowded = axis is axis.axes.xaxis and len(shown) * max(map(len, shown)) > 60
    axis.set_ticks(
        range(0, len(names), step),
        shown,
        parse_math=False,
        usetex=False,
        rotation=90 * crowded,
        fontsize="x-small" if len(shown) > 20 else None,
    )
