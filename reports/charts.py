"""Every chart, for the site and for `plot`. Each draws the dataset named `rows`."""

from typing import Any

import altair as alt
from altair.utils import schemapi

from .subjects import ADJUSTED, COHORT, GOMPERTZ, OBSERVED, PROVISIONAL

# Altair would otherwise validate each part as it is made, which takes longer than the rest of the site.
schemapi.disable_debug_mode()

_ROWS = alt.NamedData("rows")
_INK, _MUTED = "#1f2933", "#616e7c"
# Told apart with the common forms of colour blindness too.
_COLOURS = {OBSERVED: _INK, ADJUSTED: "#d55e00", GOMPERTZ: "#e6a817", PROVISIONAL: "#cc79a7", COHORT: "#0072b2"}
_MANY_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e6a817", "#56b4e9", _INK]
_FONT = "system-ui, -apple-system, Segoe UI, Roboto, Liberation Sans, sans-serif"
_CONFIG = {
    "font": _FONT,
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
    },
    "legend": {
        "orient": "top",
        "title": None,
        "labelFontSize": 13,
        "labelLimit": 260,
        "symbolStrokeWidth": 3,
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
    "mark": {"invalid": "break-paths-filter-domains"},
}

_YEAR = alt.X(
    "year:Q",
    title=None,
    scale=alt.Scale(zero=False, nice=False),
    axis=alt.Axis(format="d", grid=False, tickMinStep=1, tickCount=7),
)
_DASHES = alt.StrokeDash(
    "series:N",
    scale=alt.Scale(domain=[OBSERVED, ADJUSTED], range=[[1, 0], [4, 3]]),
    legend=alt.Legend(
        orient="bottom", symbolType="stroke", symbolStrokeWidth=2, symbolSize=400, symbolStrokeColor=_INK
    ),
)


def _spec(chart: Any) -> dict[str, Any]:
    return chart.to_dict(validate=False) | {"config": _CONFIG}


def _value(unit: str, *, zero: bool = False) -> alt.Y:
    return alt.Y("value:Q", title=unit, scale=alt.Scale(zero=zero))


def _hover(base: alt.Chart, *fields: str) -> alt.Chart:
    tips = [alt.Tooltip(field) for field in fields] + [alt.Tooltip("value:Q", format=".3f")]
    return base.mark_circle(size=140, opacity=0).encode(tooltip=tips)


def series_chart(unit: str) -> dict[str, Any]:
    # Each series keeps its colour everywhere, and the legend lists only those that the data has.
    held = " + ".join(f"(indexof(pluck(data('rows'), 'series'), '{name}') < 0 ? '' : '|{name}')" for name in _COLOURS)
    legend = alt.Legend(values=alt.ExprRef(f"slice(split({held}, '|'), 1)"), symbolType="stroke", symbolSize=300)
    scale = alt.Scale(domain=list(_COLOURS), range=list(_COLOURS.values()))
    colour = alt.Color("series:N", scale=scale, legend=legend)
    base = alt.Chart(_ROWS).encode(x=_YEAR)
    drawn = base.encode(y=_value(unit), color=colour)
    band = base.transform_filter(alt.datum.series == ADJUSTED).transform_filter(
        "isValid(datum.low) || !isValid(datum.value)"
    )
    alone = drawn.transform_joinaggregate(points="count()", groupby=["series"]).transform_filter("datum.points == 1")
    return _spec(
        alt.layer(
            drawn.mark_line(strokeWidth=2, strokeJoin="round"),
            band.mark_area(color=_COLOURS[ADJUSTED], opacity=0.2).encode(y="low:Q", y2="high:Q"),
            alone.mark_circle(size=55, opacity=1),
            _hover(base.encode(y=_value(unit)), "series:N", "year:Q", "flags:N"),
        )
    )


def lines_chart(unit: str, group: str, *, zero: bool) -> dict[str, Any]:
    """Observed and adjusted lines for each birth order, or each population."""
    base = alt.Chart(_ROWS).encode(x=_YEAR, y=_value(unit, zero=zero))
    colour = alt.Color(
        f"{group}:N", scale=alt.Scale(range=_MANY_COLOURS), legend=alt.Legend(symbolType="stroke", symbolSize=300)
    )
    lines = base.mark_line(strokeWidth=1.8).encode(color=colour, strokeDash=_DASHES)
    return _spec(alt.layer(lines, _hover(base, f"{group}:N", "series:N", "year:Q")))


def heat_map(clock: str, *, logarithmic: bool) -> dict[str, Any]:
    scale = alt.Scale(type="log", scheme="magma", reverse=True) if logarithmic else alt.Scale(scheme="yellowgreenblue")
    cells = alt.Chart(_ROWS).transform_calculate(next_year="datum.year + 1", next_age="datum.age + 1")
    return _spec(
        (cells.transform_filter("datum.rate > 0") if logarithmic else cells)
        # An outline of the same colour closes the seams between cells narrower than a pixel.
        .mark_rect(strokeWidth=1, stroke=alt.ExprRef("scale('fill', datum.rate)"))
        .encode(
            x=_YEAR,
            x2="next_year:Q",
            y=alt.Y("age:Q", title=clock, scale=alt.Scale(zero=False, nice=False), axis=alt.Axis(grid=False)),
            y2="next_age:Q",
            fill=alt.Fill("rate:Q", scale=scale, legend=alt.Legend(type="gradient", gradientLength=220, format="~g")),
            tooltip=["year:Q", "age:Q", "rate:Q"],
        )
    )


def scores_chart(unit: str) -> dict[str, Any]:
    method = alt.Y("method:N", title=None, sort=alt.EncodingSortField("mean_abs_error", op="min"))
    tips = ["method:N", "cohorts:Q", *(alt.Tooltip(f"{name}:Q", format=".3f") for name in ("mean_abs_error", "bias"))]
    base = alt.Chart(_ROWS).encode(y=method, tooltip=tips)
    error = alt.X("mean_abs_error:Q", title=f"mean error, {unit}", axis=alt.Axis(tickCount=5))
    bars = base.mark_bar(color=_COLOURS[COHORT], size=14).encode(x=error)
    return _spec(alt.layer(bars, base.mark_tick(color=_INK, thickness=2, size=20).encode(x="unadjusted_abs_error:Q")))


def ranking_chart(unit: str) -> dict[str, Any]:
    effect = alt.X("tempo_effect:Q", title=unit, axis=alt.Axis(orient="top", tickCount=5))
    tips = [
        "label:N",
        "source:N",
        *(alt.Tooltip(f"{name}:Q", format=".2f") for name in ("observed", "adjusted", "tempo_effect")),
        "flags:N",
    ]
    sign = (
        alt.when(alt.datum.tempo_effect < 0).then(alt.value(_COLOURS[ADJUSTED])).otherwise(alt.value(_COLOURS[COHORT]))
    )
    names = alt.Y(
        "label:N", title=None, sort=None, axis=alt.Axis(ticks=False, domain=False, labelPadding=8, labelColor=_INK)
    )
    return _spec(alt.Chart(_ROWS).mark_bar(size=14).encode(x=effect, y=names, color=sign, tooltip=tips, href="page:N"))
