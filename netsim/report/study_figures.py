"""The figures of a study: one key runs along x, one has the colours, and the rest make panels."""

import itertools
import re
import textwrap
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from netsim.feedback import note
from netsim.report import cdf, scales, style
from netsim.report.scales import thinned
from netsim.report.style import Picture
from netsim.scenario.cases import CASE
from netsim.traces import printing
from netsim.traces.archive import Archive
from netsim.traces.labels import SCHEDULER, SCHEME, key_label, key_words
from netsim.traces.leading import companion_of_efficiency, leading_metrics, metrics_of
from netsim.traces.metrics import EFFICIENCY, YES_OR_NO, name_and_unit, range_of, scale_of
from netsim.traces.over_time import START
from netsim.traces.queries import matching, rows_at

CDF = "rate_cdf"
_MOST_PANELS, _MOST_CURVES, _MOST_POINTS, _MOST_CDF_ROWS = 6, 12, 100, 2_000_000
_IDLE_WITHOUT_FILES = ("starved_groups", "low_rate_groups")
_INTERVAL = ["mean", "ci_low", "ci_high"]

Facet = dict[str, Any]  # the values of the keys that make panels


class StudyFigures:
    def __init__(self, study: Archive, where: Mapping[str, Any] | None = None) -> None:
        """`where` fixes some of the varied keys."""
        self._study, varied = study, study.manifest["varied"]
        points = rows_at(study.table("summary"), varied, where or {})
        self._values = {name: points[name].unique().tolist() for name in varied}
        self._labels = {name: printing.labels_of(study, name) for name in varied}
        self._fixed = {name: values[0] for name, values in self._values.items() if len(values) == 1}
        self._chosen = {name: self._fixed[name] for name in where or () if name in self._fixed}
        self._algorithms = printing.algorithms_of_cases(study)
        self._of_schemes = CASE if self._algorithms else SCHEME
        self._keys = sorted((key for key in varied if key not in self._fixed), key=self._fitness_for_x)
        self._x = self._keys[-1] if self._keys else None

    def names(self) -> list[str]:
        return [*metrics_of(self._study), CDF]

    def shown(self) -> list[str]:
        """Those of a page, in its order. A metric that is the same in every run has no figure there."""
        results = self._study.table("results")
        names = dict.fromkeys([*leading_metrics(self._study), *self.names()]) if len(results) else ()
        return [name for name in names if name == CDF or scales.varies(results[name].to_numpy(dtype=float))]

    def pictures(self) -> Iterator[Picture]:
        leading = leading_metrics(self._study)
        return (self.picture(name)._replace(leads=name in leading) for name in self.shown())

    def picture(self, name: str) -> Picture:
        colour, others = self._roles(name)
        facets, left_out = self._facets(others, _MOST_PANELS)
        height = (2.3 if len(facets) == 1 else 1.9) + 1.3 * (name == EFFICIENCY)
        figure, axes = style.panels(len(facets), 1 if len(facets) <= 3 else 2, height)
        draw, caption = self._drawing(name, colour)
        for panel, facet in zip(axes, facets, strict=True):
            draw(panel, facet, "-")
            (scales.panel_above(panel) if name == EFFICIENCY else panel).set_title(self._title(facet))
        style.finish(figure, axes, axes[0].get_xlabel(), "", self._legend_title(colour))
        if name != CDF and self._x and not self._has_scale(self._x):  # room for slanted names
            figure.set_figheight(figure.get_figheight() + 0.5)
        if len(axes) == 1:
            axes[0].set_ylabel(self._y_label(name))
        else:
            figure.supylabel(self._y_label(name).replace("\n", " "), fontsize="medium")
        count = len(self._values[colour]) if colour else 0
        if count > (most := self._most_curves(name, colour)):
            left_out += f" {most} of {count:,} curves are shown."
        return Picture(self._file_name(name), caption + left_out, figure)

    def plot(self, name: str, axes: Axes | None) -> Axes:
        """On one pair of axes, where line styles take the place of panels."""
        printing.check_name(name, self.names(), "metric")
        colour, others = self._roles(name)
        with style.plotting(axes, (5.5, 3.8), self._legend_title(colour)) as panel:
            taken = {line.get_linestyle() for line in panel.lines}
            lines = [line for line in style.LINES if line not in taken] or style.LINES
            facets, left_out = self._facets(others, len(lines))
            if left_out:
                note(f"only some values of {' and '.join(others)} are drawn. Choose one with where=.")
            draw = self._drawing(name, colour)[0]
            for facet, line in zip(facets, lines, strict=False):
                draw(panel, facet, line)
            for facet, line in zip(facets, lines, strict=False):
                if words := self._title(self._chosen | facet):
                    panel.plot([], [], linestyle=line, color=style.KEY_COLOUR, label=words)
            panel.set_ylabel(self._y_label(name))
        return panel

    def _file_name(self, name: str) -> str:
        """A user's metric may be called anything."""
        is_plain = re.fullmatch(r"[a-z0-9_]+", name)
        return name if is_plain else f"{re.sub(r'[^A-Za-z0-9]+', '_', name)}-{self.names().index(name)}"

    def _roles(self, name: str) -> tuple[str | None, list[str]]:
        """The key that has the colours, and those that make panels. A CDF has no key along x."""
        free = self._keys if name == CDF else self._keys[:-1]
        colour = self._of_schemes if self._of_schemes in free else free[-1] if free else None
        return colour or (self._x if self._x == self._of_schemes else None), [
            key for key in free if key != colour
        ]

    def _drawing(self, name: str, colour: str | None) -> tuple[Callable[[Axes, Facet, Any], None], str]:
        """A function that draws one facet in one line style, and the caption."""
        if name == CDF:
            groups, drops = self._group_rates()

            def draw_cdfs(panel: Axes, facet: Facet, line: Any) -> None:
                for rows, look in self._curves(name, matching(groups, **facet), colour, line):
                    cdf.draw_rates(panel, rows["mean_rate_bps_hz"], **look)
                panel.set_xlabel(cdf.RATE_LABEL)

            return draw_cdfs, f"Groups' mean rates, over {drops}."
        points = matching(printing.rows_of(self._study, name), **self._fixed)
        in_units = scale_of(name) * points[_INTERVAL].clip(*range_of(name))  # a bar ends where values do
        points = points.assign(**in_units)

        def draw_means(panel: Axes, facet: Facet, line: Any) -> None:
            self._draw_means(panel, list(self._curves(name, matching(points, **facet), colour, line)))
            scales.fit_y(panel, points["mean"].to_numpy())
            if name == EFFICIENCY:
                self._draw_companion(panel, facet, colour, line)

        remarks = " A hollow marker is not settled in every drop." if points["doubtful"].any() else ""
        if points["partial"].any():
            remarks += " It is undefined in some drops, which the means leave out."
        if points["mean"].hasnans:
            remarks += " A cross on top has no value, as when too few files finished."
        has_files = "ftp" in self._study.setting("traffic.model", None)
        if has_files and name in _IDLE_WITHOUT_FILES:
            remarks += " That includes groups at which no file arrived."
        if name == EFFICIENCY:
            remarks += " The upper panel shows what it costs."
        shown = (
            "shares of drops, with 95% Clopper–Pearson" if name in YES_OR_NO else "means over drops, with 95%"
        )
        return draw_means, f"{name_and_unit(name)[0]}: {shown} intervals.{remarks}"

    def _draw_companion(self, panel: Axes, facet: Facet, colour: str | None, line: Any) -> None:
        """A fair rate or a delay, above. Bits per joule alone would reward the least fair scheme."""
        name, above = companion_of_efficiency(self._study), scales.panel_above(panel)
        self._drawing(name, colour)[0](above, facet, line)
        above.set(xlabel="", ylabel=textwrap.fill(printing.heading_of(self._study, name), 20))

    def _draw_means(self, panel: Axes, curves: list[tuple[Any, dict[str, Any]]]) -> None:
        key, numeric, to_scale = self._x, self._is_numeric(self._x), self._has_scale(self._x)
        values: list[Any] = self._values[key] if key else [""]
        if not to_scale:
            values = sorted(values) if numeric else values
            places = scales.name_x(panel, [self._text(key, value) for value in values] if key else values)
        for index, (rows, look) in enumerate(curves):
            if numeric:
                rows = rows.sort_values(key)
            if to_scale:
                x = rows[key].to_numpy()
            else:
                x = places[[values.index(value) for value in (rows[key] if key else [""])]]
                x += 0 if key == self._of_schemes else 0.6 * ((index + 0.5) / len(curves) - 0.5)
                look |= {"label": None} if key == self._of_schemes else {}
                look |= {"linestyle": "none"} if look["linestyle"] == "-" or key == self._of_schemes else {}
            scales.draw_means(panel, x, rows[_INTERVAL].to_numpy().T, rows["doubtful"].to_numpy(), look)
        if to_scale:
            scales.fit_x(panel, values)
        panel.set_xlabel(style.literal(key_label(key)) if key and numeric else "")
        if key == START and np.ptp(values) >= 3600:
            panel.set_xlabel(scales.hours_x(panel, values))

    def _most_curves(self, name: str, key: str | None) -> int:
        """Schemes that stand side by side along x are single points, which don't hide each other."""
        return _MOST_POINTS if key == self._x and name != CDF else _MOST_CURVES

    def _curves(
        self, name: str, rows: Any, key: str | None, line: Any
    ) -> Iterator[tuple[Any, dict[str, Any]]]:
        values = thinned(self._values[key], self._most_curves(name, key)) if key else [None]
        for index, value in enumerate(values):
            if key in (None, self._of_schemes):
                look = self._scheme_style(self._fixed | ({key: value} if key else {}))
            else:
                look = style.ramp_style(index, len(values))
            label = self._text(key, value) if key else None
            yield rows[rows[key] == value] if key else rows, look | {"label": label, "linestyle": line}

    def _scheme_style(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """A curve that mixes schemes has the look of none of them."""
        if point.get(CASE) in self._algorithms:
            return style.scheme_style(*self._algorithms[point[CASE]])
        scheme, *others = [point[SCHEME]] if SCHEME in point else self._study.setting(SCHEME, None)
        if others:
            return style.MIXED
        return style.scheme_style(scheme, point.get(SCHEDULER, "equal_airtime"))

    def _group_rates(self) -> tuple[Any, str]:
        drops = self._study.table("results")["drop"]
        rows_a_drop = max(self._study.rows("groups"), 1) / max(drops.nunique(), 1)
        last_drop = int(min(drops, default=0) + max(_MOST_CDF_ROWS // rows_a_drop, 1) - 1)
        columns = [*self._values, "mean_rate_bps_hz"]
        groups = self._study.read("groups", columns=columns, filters=[("drop", "<=", last_drop)])
        words = "all drops" if last_drop >= drops.max() else f"the drops up to {last_drop}"
        return matching(groups, **self._fixed), words

    def _fitness_for_x(self, key: str) -> tuple[bool, bool, int]:
        return self._is_numeric(key), key != self._of_schemes, len(self._values[key])

    def _is_numeric(self, key: str | None) -> bool:
        return key is not None and type(self._values[key][0]) in (int, float)

    def _has_scale(self, key: str | None) -> bool:
        """No axis has a place for infinity, so a key that reaches it has its values named, in order."""
        return key is not None and self._is_numeric(key) and bool(np.isfinite(self._values[key]).all())

    def _facets(self, keys: list[str], most: int) -> tuple[list[Facet], str]:
        """Thinned evenly until they fit, and a remark if any is left out."""
        counts = {key: len(self._values[key]) for key in keys}
        every = int(np.prod(list(counts.values())))
        while np.prod(list(counts.values())) > most:
            counts[max(counts, key=lambda key: counts[key])] -= 1
        grid = itertools.product(*(thinned(self._values[key], counts[key]) for key in keys))
        facets = [dict(zip(keys, values, strict=True)) for values in grid]
        return facets, f" {len(facets)} of {every:,} panels are shown." if len(facets) < every else ""

    def _text(self, key: str, value: Any) -> str:
        return style.literal(textwrap.fill(self._labels[key][value], 28), 120)

    def _title(self, facet: Facet) -> str:
        parts = ((*key_words(key), self._text(key, value)) for key, value in facet.items())
        return "\n".join(f"{style.literal(name)}: {text} {unit}".strip() for name, unit, text in parts)

    def _y_label(self, name: str) -> str:
        if name == CDF:
            return cdf.SHARE_LABEL
        heading = style.literal(printing.heading_of(self._study, name), 100)
        return heading.replace(" (", "\n(") if len(heading) > 38 else heading

    def _legend_title(self, colour: str | None) -> str | None:
        return None if colour in (None, SCHEME, CASE) else style.literal(key_label(str(colour)))
