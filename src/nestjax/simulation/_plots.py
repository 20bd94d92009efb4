"""Draws recordings."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import saiunit as u

from .._core import optional

_MAX_TRACES = 5
_RATE_BINS = 200


def figure(recordings: Mapping[str, Any]) -> Any:
    traces = [(name, variable) for name, recording in recordings.items() for variable in recording.traces]
    # A lone neuron has no population rate.
    sizes = {name: math.prod(recording.shape) for name, recording in recordings.items()}
    with_rate = sum(sizes.values()) > 1
    heights = [1.5] * len(traces) + [2.2 if sum(sizes.values()) > 10 else 0.7] + [1.2] * with_rate
    fig, grid = optional("matplotlib.pyplot", "plot").subplots(
        len(heights),
        sharex=True,
        squeeze=False,
        figsize=(8, 0.6 + sum(heights)),
        height_ratios=heights,
        layout="constrained",
    )
    axes = grid[:, 0]
    for ax, (name, variable) in zip(axes, traces, strict=False):
        _traces(ax, name, variable, recordings[name])
    _raster(axes[len(traces)], recordings, sizes)
    if with_rate:
        _rates(axes[-1], recordings, sizes)
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    for recording in recordings.values():
        axes[-1].set(xlabel="time (ms)", xlim=(recording.start.mantissa, recording.stop.mantissa))
    fig.align_ylabels()
    return fig


def _traces(ax: Any, name: str, variable: str, recording: Any) -> None:
    unit, values = u.get_unit(recording[variable]), u.get_mantissa(recording[variable])
    values = values.reshape(len(values), math.prod(values.shape[1:]))
    shown = np.unique(np.linspace(0, values.shape[1] - 1, _MAX_TRACES).astype(int))
    labels = recording.neurons[shown % len(recording.neurons)]
    for column, label in zip(shown, labels, strict=True):
        ax.plot(recording.times.mantissa, values[:, column], linewidth=0.9, label=f"neuron {label}")
    ax.set_ylabel(f"{name} {variable}".strip() + ("" if unit.is_unitless else f" ({unit})"))
    if values.shape[1] > 1:
        _legend(ax)


def _raster(ax: Any, recordings: Mapping[str, Any], sizes: dict[str, int]) -> None:
    total, offset = sum(sizes.values()), 0
    style = (
        {"marker": "|", "markersize": min(10, 120 / total)}
        if total <= 60
        else {"marker": ".", "markersize": 2 if total <= 1000 else 0.8, "markeredgewidth": 0}
    )
    for name, recording in recordings.items():
        ax.plot(
            recording.spike_times.mantissa, offset + recording.senders, linestyle="", rasterized=True, **style
        )
        offset += sizes[name]
    ax.set(ylabel="neuron", ylim=(-0.5, total - 0.5))
    ax.yaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)


def _rates(ax: Any, recordings: Mapping[str, Any], sizes: dict[str, int]) -> None:
    for name, recording in recordings.items():
        start, stop, times = recording.start.mantissa, recording.stop.mantissa, recording.spike_times.mantissa
        # Whole milliseconds, so that every bin holds the same number of steps.
        width = max(1, round((stop - start) / _RATE_BINS))
        edges = np.append(np.arange(start, stop - 0.5 * width, width), stop)
        if len(edges) > 1:
            ax.stairs(
                np.histogram(times - 1e-9, edges)[0] / sizes[name] / np.diff(edges) * 1000, edges, label=name
            )
    ax.set(ylabel="rate (Hz)", ylim=(0, None))
    if len(recordings) > 1:
        _legend(ax)


def _legend(ax: Any) -> None:
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
