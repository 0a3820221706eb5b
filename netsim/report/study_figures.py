"""The figures of a study: one key runs along x, one has the colours, and the rest make panels."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from netsim.report import style
from netsim.report.style import Picture
from netsim.traces.archive import Archive
from netsim.traces.metrics import METRICS, axis_label, scale_of
from netsim.traces.queries import matching

_SCHEME = "coordination.scheme"
_MOST_PANELS, _MOST_CURVES, _MOST_CDF_ROWS = 9, 8, 2_000_000
_UNITS = {"_ms": "ms", "_m": "m", "_db": "dB", "_dbm": "dBm", "_mbps": "Mbit/s", "_mhz": "MHz", "_ghz": "GHz"}
_UNITS |= {"_mb": "MB", "_slots": "slots", "_per_s": "1/s"}


class StudyFigures:
    def __init__(self, study: Archive) -> None:
        self._study, summary = study, study.table("summary")
        self._values = {name: summary[name].unique().tolist() for name in study.manifest["varied"]}
        keys = sorted(
            (key for key, values in self._values.items() if len(values) > 1), key=self._fitness_for_x
        )
        self._x = keys.pop() if keys else None
        self._colour = _SCHEME if _SCHEME in keys else keys[-1] if keys else None
        self._others = [key for key in self._values if key in keys and key != self._colour]

    def pictures(self) -> Iterator[Picture]:
        for metric in METRICS:
            if (
                self._study.table("results").get(metric) is not None
                and self._study.table("results")[metric].nunique() > 1
            ):
                yield self.metric(metric)
        if len(self._study.table("results")):
            yield self.rate_cdfs()

    def metric(self, metric: str) -> Picture:
        rows = self._study.table("summary")[self._study.table("summary")["metric"] == metric]
        facets, left_out = self._facets(self._others)
        figure, axes = style.panels(len(facets))
        for panel, facet in zip(axes, facets, strict=True):
            self._draw_metric(panel, matching(rows, **facet), scale_of(metric))
            panel.set_title(_title(facet))
        means = rows["mean"].dropna()
        if len(means) and means.min() > 0 and means.max() > 30 * means.min():
            axes[0].set_yscale("log")
        self._finish(figure, axes, _key_label(self._x), axis_label(metric), self._colour)
        left_out += self._curves_left_out(self._colour)
        return Picture(
            metric, f"{METRICS[metric][0]}: means over drops, with 95% intervals.{left_out}", figure
        )

    def rate_cdfs(self) -> Picture:
        colour = _SCHEME if self._x == _SCHEME else self._colour or self._x
        facets, left_out = self._facets(
            [key for key in (self._x, self._colour, *self._others) if key and key != colour]
        )
        results = self._study.table("results")
        rows_a_drop = self._study.rows("groups") / results["drop"].nunique()
        last_drop = int(results["drop"].min() + max(_MOST_CDF_ROWS // rows_a_drop, 1) - 1)
        columns = [*self._values, "mean_rate_bps_hz"]
        groups = self._study.read("groups", columns=columns, filters=[("drop", "<=", last_drop)])
        figure, axes = style.panels(len(facets))
        for panel, facet in zip(axes, facets, strict=True):
            for rows, look in self._curves(matching(groups, **facet), colour):
                style.draw_cdf(panel, rows["mean_rate_bps_hz"], **look)
            panel.set_title(_title(facet))
        self._finish(figure, axes, *style.CDF_LABELS, colour)
        drops = "all drops" if last_drop >= results["drop"].max() else f"the drops up to {last_drop}"
        return Picture(
            "rate_cdf", f"Groups' mean rates, over {drops}.{left_out}{self._curves_left_out(colour)}", figure
        )

    def _fitness_for_x(self, key: str) -> tuple[bool, bool, int]:
        return self._is_numeric(key), key != _SCHEME, len(self._values[key])

    def _is_numeric(self, key: str | None) -> bool:
        return key is not None and type(self._values[key][0]) in (int, float)

    def _facets(self, keys: list[str]) -> tuple[list[dict[str, Any]], str]:
        """The panels, thinned evenly until they fit, and a remark if any is left out."""
        counts = {key: len(self._values[key]) for key in keys}
        every = int(np.prod(list(counts.values())))
        while np.prod(list(counts.values())) > _MOST_PANELS:
            counts[max(counts, key=lambda key: counts[key])] -= 1
        grid = itertools.product(*(_thinned(self._values[key], counts[key]) for key in keys))
        facets = [dict(zip(keys, values, strict=True)) for values in grid]
        return facets, f" {len(facets)} of {every:,} panels are shown." * (len(facets) < every)

    def _curves(self, rows: Any, key: str | None) -> Iterator[tuple[Any, dict[str, Any]]]:
        if key is None:
            scheme = self._values.get(_SCHEME, [self._study.settings["coordination"]["scheme"]])[0]
            yield rows, style.scheme_style(scheme)
            return
        values = _thinned(self._values[key], _MOST_CURVES)
        for index, value in enumerate(values):
            look = style.ramp_style(index, len(values)) | {"label": _text(value)}
            yield rows[rows[key] == value], style.scheme_style(value) if key == _SCHEME else look

    def _curves_left_out(self, key: str | None) -> str:
        count = len(self._values[key]) if key else 0
        return f" {_MOST_CURVES} of {count:,} curves are shown." * (count > _MOST_CURVES)

    def _draw_metric(self, panel: Axes, rows: Any, scale: int) -> None:
        numeric = self._is_numeric(self._x)
        values: list[Any] = self._values[self._x] if self._x else [""]
        by_scheme = self._x == _SCHEME
        curves = list(self._curves(rows, _SCHEME if by_scheme else self._colour))
        for index, (curve, look) in enumerate(curves):
            if numeric:
                curve = curve.sort_values(self._x)
                x = curve[self._x].to_numpy()
            else:
                dodge = 0 if by_scheme else 0.6 * ((index + 0.5) / len(curves) - 0.5)
                x = np.array([values.index(value) for value in (curve[self._x] if self._x else [""])]) + dodge
            mean, error = scale * curve["mean"], scale * (curve["ci_high"] - curve["mean"])
            panel.errorbar(
                x, mean, error, linestyle="-" if numeric else "none", elinewidth=0.8, capsize=2, **look
            )
        if not numeric:
            shown = _thinned(list(range(len(values))), 2 * _MOST_CURVES)
            panel.set_xticks(shown, [_text(values[at]) for at in shown], rotation=30, ha="right")
            panel.set_xlim(-0.5, len(values) - 0.5)
        elif (
            min(values) > 0 and max(values) >= 8 * min(values) and np.median(values) < 0.85 * np.mean(values)
        ):
            panel.set_xscale("log")
            shown = _thinned(sorted(values), 7)
            panel.set_xticks(shown, list(map(_text, shown)))
            panel.set_xticks([], minor=True)
        elif all(isinstance(value, int) for value in values):
            panel.locator_params("x", integer=True)

    @staticmethod
    def _finish(figure: Figure, axes: list[Axes], x_label: str, y_label: str, colour: str | None) -> None:
        style.finish(
            figure, axes, x_label, y_label, None if colour in (None, _SCHEME) else _key_label(colour)
        )


def _thinned(values: list[Any], count: int) -> list[Any]:
    return [values[index] for index in np.unique(np.linspace(0, len(values) - 1, count).round().astype(int))]


def _text(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else style.literal(value, 32)


def _title(facet: dict[str, Any]) -> str:
    return "\n".join(f"{style.literal(key)} = {_text(value)}" for key, value in facet.items())


def _key_label(key: str | None) -> str:
    units = [unit for ending, unit in _UNITS.items() if key and key.endswith(ending)]
    return style.literal(key or "") + (f" ({units[0]})" if units else "")
