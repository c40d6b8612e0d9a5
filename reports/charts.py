"""Every chart as a Vega-Lite specification, for the site and for `plot`. Each draws the dataset named `rows`."""

from typing import Any

from .subjects import ADJUSTED, COHORT, COMPLETED, ESTIMATED, MODELLED, OBSERVED, POOR

Spec = dict[str, Any]

_INK, _MUTED, _ORANGE, _BLUE = "#1f2933", "#616e7c", "#d55e00", "#0072b2"
# Okabe and Ito's colours. With red-green blindness their green, pink and grey look alike, so those come last.
MANY_COLOURS = [_BLUE, _ORANGE, _INK, "#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#bbbbbb"]
_SOLID, _DASHED = [1, 0], [5, 3]
_LINES = {
    OBSERVED: (_INK, _SOLID),
    MODELLED: (_INK, _DASHED),
    ADJUSTED: (_ORANGE, _SOLID),
    ESTIMATED: (_ORANGE, _DASHED),
    COHORT: (_BLUE, _SOLID),
    COMPLETED: (_BLUE, _DASHED),
}
_CONFIG = {
    "font": "system-ui, -apple-system, Segoe UI, Roboto, Liberation Sans, sans-serif",
    "view": {"stroke": None},
    "axis": {
        "labelFontSize": 12,
        "labelColor": _MUTED,
        "titleFontSize": 12,
        "titleFontWeight": "normal",
        "titleColor": _MUTED,
        "gridColor": "#e9edf1",
        "domainColor": "#cbd2d9",
        "tickColor": "#cbd2d9",
        "labelLimit": 230,
    },
    "legend": {
        "orient": "top",
        "title": None,
        "labelFontSize": 13,
        "labelLimit": 260,
        "symbolStrokeWidth": 2.5,
        "columnPadding": 16,
    },
    "title": {
        "anchor": "start",
        "fontSize": 18,
        "color": _INK,
        "subtitleColor": _MUTED,
        "subtitleFontSize": 12,
        "offset": 14,
    },
}
_STROKES = {"symbolType": "stroke", "symbolSize": 500}
_ZERO_LINE = {"mark": {"type": "rule", "color": _MUTED}, "encoding": {"x": {"datum": 0}}}
_YEAR = {
    "field": "year",
    "type": "quantitative",
    "title": None,
    "scale": {"zero": False, "nice": False},
    "axis": {
        "format": "d",
        "grid": False,
        "tickCount": {"expr": "max(3, width / 110)"},
        # Over a few years, Vega also puts ticks between them.
        "labelExpr": "datum.value % 1 ? '' : datum.label",
    },
}


def _number(field: str, title: str | None = None, **more: Any) -> Spec:
    """Return Vega-Lite's encoding of a numeric field."""
    return {"field": field, "type": "quantitative", "title": title, **more}


def _name(field: str, **more: Any) -> Spec:
    """Return Vega-Lite's encoding of a field of names."""
    return {"field": field, "type": "nominal", **more}


def _spec(*layers: Spec, **shared: Any) -> Spec:
    """Return a chart of these layers on the dataset `rows`, in the house style."""
    return {"data": {"name": "rows"}, "config": _CONFIG, "layer": list(layers), **shared}


def _runs(*group: str) -> list[Spec]:
    """Name as a `run` each stretch of one source without a gap, so that no line is drawn across a gap or a step."""
    group = (*group, "source")
    return [
        {"calculate": "isValid(datum.step) ? datum.step : datum.year", "as": "position"},
        {"window": [{"op": "row_number", "as": "row"}], "groupby": group, "sort": [{"field": "position"}]},
        {"calculate": "datum.source + (datum.position - datum.row)", "as": "run"},
        {"joinaggregate": [{"op": "count", "as": "points"}], "groupby": [*group, "run"]},
    ]


def _lines(value: Spec, colour: Spec, dash: Spec) -> list[Spec]:
    """Return the layers that draw lines: the lines, points that stand alone, and unseen targets for tooltips."""
    return [
        {
            "mark": {"type": "line", "strokeWidth": 2, "strokeJoin": "round"},
            "encoding": {
                "y": value,
                "color": colour,
                "strokeDash": dash,
                "detail": _name("run"),
                "order": _number("position"),
            },
        },
        {
            "transform": [{"filter": "datum.points == 1"}],
            "mark": {"type": "point", "size": 30, "opacity": 1, "strokeWidth": 2},
            "encoding": {"y": value, "color": colour},
        },
        {
            # The point nearest to the pointer answers, since those of several lines and years overlap.
            "params": [{"name": "nearest", "select": {"type": "point", "on": "pointerover", "nearest": True}}],
            "mark": {"type": "circle", "size": 1, "opacity": 0, "aria": False},
            # The area around a point has that point as its datum.
            "encoding": {"y": value, "tooltip": {"value": {"expr": "(datum.datum || datum).tip"}}},
        },
    ]


def series_chart(unit: str) -> Spec:
    """Return the chart of observed, adjusted and cohort lines.

    Its rows have year, series and value, and perhaps low, high and warnings.
    """
    # Each series keeps its look everywhere, and the legend lists only those that the data has.
    held = " + ".join(f"(indexof(pluck(data('rows'), 'series'), '{name}') < 0 ? '' : '|{name}')" for name in _LINES)
    legend = {"values": {"expr": f"slice(split({held}, '|'), 1)"}, **_STROKES}
    colours, dashes = ({"domain": list(_LINES), "range": looks} for looks in zip(*_LINES.values(), strict=True))
    value = _number("value", unit, scale={"zero": False})
    bands = (
        {
            "transform": [{"filter": f"isValid(datum.low) && datum.series == '{name}'"}, *_runs("series")],
            "mark": {"type": "area", "color": _LINES[name][0], "opacity": 0.16, "aria": False},
            "encoding": {"y": value | {"field": "low"}, "y2": {"field": "high"}, "detail": _name("run")},
        }
        for name in (ADJUSTED, ESTIMATED, COMPLETED)
    )
    whisker = {
        "transform": [{"filter": "isValid(datum.low) && datum.points == 1"}],
        "mark": {"type": "rule", "color": _MUTED, "opacity": 0.5, "aria": False},
        "encoding": {"y": value | {"field": "low"}, "y2": {"field": "high"}},
    }
    warned = {
        "name": "warned",
        "transform": [{"filter": "isValid(datum.warnings)"}],
        "mark": {
            "type": "point",
            "shape": "triangle-up",
            "size": 45,
            "stroke": None,
            "fill": "#8a5a00",
            "opacity": 1,
            "y": {"expr": "height - 5"},
        },
        "encoding": {"tooltip": _name("tip")},
    }
    # Placed by the others' scale and not encoded, so that an absurd one does not stretch the axis.
    poor = {
        "name": "poor",
        "transform": [{"filter": f"datum.series == '{POOR}'"}],
        "mark": {
            "type": "text",
            "text": "×",
            "color": "#9aa5b1",
            "clip": True,
            "y": {"expr": "scale('y', datum.value)"},
        },
        "encoding": {"tooltip": _name("tip")},
    }
    lines = _lines(value, _name("series", scale=colours, legend=legend), _name("series", scale=dashes, legend=legend))
    sound = {"transform": [{"filter": f"datum.series != '{POOR}'"}], "layer": [*bands, whisker, *lines]}
    return _spec(sound, poor, warned, transform=_runs("series"), encoding={"x": _YEAR})


def groups_chart(unit: str, time: str = "year", *, with_ranges: bool = False) -> Spec:
    """Return a chart with a line of its own colour for each `group`, which is dashed where `dashed`."""
    colour = _name("group", scale={"range": MANY_COLOURS}, sort=None, legend=_STROKES)
    dash = _name("dashed", scale={"domain": [False, True], "range": [_SOLID, _DASHED]}, legend=None)
    value = _number("value", unit, scale={"zero": False})
    band = {
        "transform": [{"filter": "isValid(datum.low)"}, *_runs("group")],
        "mark": {"type": "area", "opacity": 0.13, "aria": False},
        "encoding": {
            "y": value | {"field": "low"},
            "y2": {"field": "high"},
            "fill": colour | {"legend": None},
            "detail": _name("run"),
        },
    }
    layers = [*_lines(value, colour, dash), *([band] if with_ranges else [])]
    return _spec(*layers, transform=_runs("group", "dashed"), encoding={"x": _YEAR | {"field": time}})


def _bars_of_changes(unit: str) -> Spec:
    """Return the encoding of a horizontal bar for each `group`."""
    return {
        "y": _name("group", title=None, sort=None, axis={"ticks": False, "domain": False, "labelColor": _INK}),
        "x": _number("value", f"change, {unit}", axis={"tickCount": 5}),
        "tooltip": _name("tip"),
    }


def timing_chart(unit: str) -> Spec:
    """Return the bars that split each change in a rate into timing and the rest."""
    parts = {"domain": ["Timing", "The rest"], "range": [_ORANGE, _BLUE]}
    encoding = _bars_of_changes(unit) | {
        "yOffset": _name("part", sort=parts["domain"]),
        "color": _name("part", scale=parts),
    }
    return _spec(
        {"mark": "bar", "encoding": encoding},
        {
            "transform": [{"filter": "isValid(datum.low)"}],
            "mark": {"type": "rule", "strokeWidth": 1.5, "aria": False},
            "encoding": encoding
            | {"x": encoding["x"] | {"field": "low"}, "x2": {"field": "high"}, "color": {"value": _INK}},
        },
        _ZERO_LINE,
    )


def parts_chart(unit: str) -> Spec:
    """Return a bar for each `group`'s part of a change."""
    return _spec({"mark": {"type": "bar", "color": _MUTED}, "encoding": _bars_of_changes(unit)}, _ZERO_LINE)


def heat_map(clock: str, *, logarithmic: bool) -> Spec:
    """Return the heat map of rates by year and age. `clock` is the title of the axis of ages."""
    scale = {"type": "log", "scheme": "magma", "reverse": True} if logarithmic else {"scheme": "yellowgreenblue"}
    steps = [{"calculate": f"datum.{name} + 1", "as": f"next_{name}"} for name in ("year", "age")]
    encoding = {
        "x": _YEAR,
        "x2": {"field": "next_year"},
        "y": _number("age", clock, scale={"zero": False, "nice": False}, axis={"grid": False}),
        "y2": {"field": "next_age"},
        "fill": _number("rate", scale=scale, legend={"type": "gradient", "gradientLength": 220, "format": "~g"}),
        "tooltip": [_number(name, name) for name in ("year", "age", "rate")],
    }
    # An outline of the same colour closes the seams between cells narrower than a pixel.
    mark = {"type": "rect", "strokeWidth": 1, "stroke": {"expr": "scale('fill', datum.rate)"}, "aria": False}
    without_zeros = [{"filter": "datum.rate > 0"}] if logarithmic else []
    return _spec({"mark": mark, "encoding": encoding}, transform=[*steps, *without_zeros])


def scores_chart(unit: str) -> Spec:
    """Return the bars of each method's mean error, with a tick at that of no adjustment."""
    error = _number("mean_abs_error", f"mean error, {unit}", axis={"tickCount": 4})
    shared = {
        "y": _name("method", title=None, sort={"field": "mean_abs_error", "op": "min"}),
        "tooltip": [
            _name("method"),
            _number("cohorts", "cohorts"),
            _number("mean_abs_error", "mean error"),
            _number("bias", "bias"),
        ],
    }
    bars = {"mark": {"type": "bar", "color": _BLUE, "size": 14}, "encoding": {"x": error}}
    unadjusted = {"x": error | {"field": "unadjusted_abs_error"}}
    return _spec(
        bars,
        {"mark": {"type": "tick", "color": _INK, "thickness": 2, "size": 20}, "encoding": unadjusted},
        encoding=shared,
    )
