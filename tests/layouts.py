"""One table of synthetic counts, laid out as different offices would."""

import csv
import io
import json
from dataclasses import dataclass

import polars as pl
from models import births, deaths

_HEADINGS = {
    "year": ["year", "Year", "TIME_PERIOD", "Año"],
    "age": ["age", "Age of mother", "AGE_GROUP", "Edad"],
    "birth_order": ["birth_order", "Birth order", "Parity"],
    "sex": ["sex", "Gender", "Sexo"],
    "exposure": ["exposure", "Mid-year population", "Person-years"],
}
_LABELS = {
    "age": [str, "{} years".format, "Y{}".format, "Age {}".format],
    "birth_order": [str, {"1": "First", "2": "Second", "3+": "Third and higher", "total": "All"}.get],
    "sex": [str, {"female": "Women", "male": "Men", "total": "Both sexes"}.get],
}


def counts(event):
    """Whole numbers, with zeros among them, in the tidy layout."""
    if event == "birth":
        rows = births(years=range(2000, 2004))
    else:
        rows = pl.concat(deaths(pace=pace, sex=sex) for sex, pace in (("female", 0.2), ("male", 0.1)))
    return rows.with_columns(pl.col("events", "exposure").round().cast(pl.Int64))


@dataclass(frozen=True)
class Layout:
    event: str
    across: str | None = None  # year, or `key` for the sex or the order
    words: int = 0
    totals: bool = False
    zeros: str = "0"  # or `-`, or `omitted`
    two_files: bool = False
    form: str = ","  # a separator, or `json` or `px`
    title: bool = False

    @property
    def key(self):
        return "birth_order" if self.event == "birth" else "sex"

    def _word(self, options):
        return options[self.words % len(options)]

    def _labelled(self, rows):
        rows = rows.with_columns(pl.col("year", "age").cast(pl.String))
        for name in {"age", self.key} & set(rows.columns):
            label = self._word(_LABELS[name])
            rows = rows.with_columns(
                pl.col(name).replace({t: t if name == "age" and t == "Total" else label(t) for t in rows[name]})
            )
        return rows

    def files(self):
        rows = counts(self.event).select("year", "age", self.key, "events", "exposure")
        if self.totals:
            by_age = rows.group_by("year", "age").agg(
                pl.col("events").sum(),
                exposure=pl.col("exposure").sum() if self.event == "death" else pl.col("exposure").first(),
            )
            rows = pl.concat([rows, by_age.with_columns(pl.lit("total").alias(self.key))], how="diagonal")
            sums = rows.group_by("year", self.key).agg(pl.col("events", "exposure").sum(), age=pl.lit("Total"))
            rows = pl.concat([rows, sums], how="diagonal_relaxed")
        rows = self._labelled(rows).sort("year", maintain_order=True)
        name = f"{self.event}s"
        if not (self.two_files or self.across or self.form in ("json", "px")):
            return {"Alpha": self._saved(self._zeros(rows).rename({"events": name}), "")}
        people = rows.drop("events", *[self.key] * (self.event == "birth")).unique(maintain_order=True)
        people = people.with_columns(sex=pl.lit("female")) if self.event == "birth" else people
        return {
            f"Alpha_{name}": self._table(self._zeros(rows.drop("exposure")), "events", name),
            "Alpha_exposure": self._table(people, "exposure", self._word(_HEADINGS["exposure"])),
        }

    def _zeros(self, rows):
        is_sparse = self.zeros == "omitted" and not self.across and self.form not in ("json", "px")
        rows = rows.filter(pl.col("events") > 0) if is_sparse else rows
        return rows.with_columns(pl.col("events").cast(pl.String).replace("0", "-" if self.zeros == "-" else "0"))

    def _table(self, rows, column, name):
        if self.form in ("json", "px"):
            return cube(rows.rename(self._headings(rows.drop(column))), column, name, self.form)
        across = self.key if self.across == "key" else self.across
        if across in rows.columns:
            rows = rows.with_columns(pl.col(across).replace("female", "Women")).pivot(across, values=column)
            return self._saved(rows, name)
        return self._saved(rows.rename({column: name}), name)

    def _headings(self, rows):
        return {name: self._word(_HEADINGS[name]) for name in rows.columns if name in _HEADINGS}

    def _saved(self, rows, title):
        text = io.StringIO()
        lines = [list(rows.rename(self._headings(rows)).columns), *rows.rows()]
        if self.title:
            lines = [[f"{title or 'Table 1'} by year, synthetic"], [], *lines, [], ["Figures may be revised."]]
        csv.writer(text, delimiter=self.form).writerows(lines)
        return text.getvalue()


def cube(rows, column, title, form):
    """Rows that hold every combination of labels, as JSON-stat or PC-Axis."""
    labels = {name: rows[name].unique(maintain_order=True).to_list() for name in rows.columns if name != column}
    values = rows.sort(pl.col(name).cast(pl.Enum(texts)) for name, texts in labels.items())[column].to_list()
    if form == "json":
        dimensions = {
            f"d{i}": {
                "label": name,
                "category": {
                    "index": {f"c{n}": n for n in range(len(texts))},
                    "label": {f"c{n}": t for n, t in enumerate(texts)},
                },
            }
            for i, (name, texts) in enumerate(labels.items())
        }
        sizes = list(map(len, labels.values()))
        return json.dumps(
            {
                "class": "dataset",
                "label": title,
                "id": list(dimensions),
                "size": sizes,
                "dimension": dimensions,
                "value": values,
            }
        )

    def quoted(texts):
        return ",\n".join(f'"{text}"' for text in texts)

    *stub, heading = labels
    lines = ['CHARSET="ANSI"', f'TITLE="{title}"', f"STUB={quoted(stub)}", f'HEADING="{heading}"']
    lines += [f'VALUES("{name}")={quoted(texts)}' for name, texts in labels.items()]
    return ";\n".join([*lines, "DATA=\n" + " ".join('"-"' if v == "-" else str(v) for v in values), ""])
