"""A synthetic population of known figures, laid out at random as offices do, with some words that we do not know."""

import csv
import io
import random
from dataclasses import dataclass

import polars as pl
from known_tables import fertility, mortality

YEARS = (2018, 2019, 2020)
# For each part of a sheet, the choices that our vocabulary has, and then those in Finnish and Estonian.
WORDS = {
    "spanning": (["", "Age", "Age group", "Age in completed years"], ["Ikäryhmä", "Age (vanuserühm)"]),
    "unknown_age": (["", "Not stated", "No declarado"], ["Teadmata", "Tuntematon ikä"]),
    "total": (["", "Total", "All ages"], ["Kokku"]),
    "end_age": ([""], ["{} ja yli"]),
    "mean_age": (["", "Mean age"], ["Keskmine vanus"]),
}


@dataclass(frozen=True)
class Sheet:
    event: str
    sexes: tuple[str, ...]
    spanning: str
    unknown_age: str
    total: str
    end_age: str
    mean_age: str
    unknown_share: float
    extras_first: tuple[bool, bool]  # whether the total, and the unknown ages, stand before the ages
    footer: str
    separator: str

    @classmethod
    def drawn(cls, seed):
        chance = random.Random(seed)
        event = chance.choice(["birth", "death"])
        sexes = chance.choice([("female",), ("male",), ("female", "male")]) if event == "death" else ()
        words = {part: chance.choice(options[chance.random() < 0.2]) for part, options in WORDS.items()}
        return cls(
            event,
            sexes,
            **words,
            unknown_share=chance.choice([0.03, 0.08, 0.2]),
            extras_first=(chance.random() < 0.5, chance.random() < 0.2),
            footer=chance.choice(["", "Allikas: Statistikaamet\n", "Lähde: Tilastokeskus"]),
            separator=chance.choice(",;\t"),
        )

    @property
    def has_only_known_words(self):
        return all(getattr(self, part) in known for part, (known, _) in WORDS.items())

    def _schedule(self):
        table = fertility([2020]) if self.event == "birth" else mortality()
        return table.select("Age", events=pl.nth(2), exposure=pl.nth(3))

    def exposure(self):
        labels = pl.DataFrame({"year": YEARS}).join(pl.DataFrame({"sex": self.sexes or ["female"]}), how="cross")
        return labels.join(self._schedule().drop("events"), how="cross").write_csv()

    def events(self):
        ages, counts, _ = self._schedule().to_dict(as_series=False).values()
        if self.end_age:
            ages[-1] = self.end_age.format(ages[-1][:2])
        share = self.unknown_share if self.unknown_age else 0
        columns = [(age, round(count * (1 - share))) for age, count in zip(ages, counts, strict=True)]
        whole = round(sum(counts))
        extras = (self.total, whole), (self.unknown_age, whole - sum(count for _, count in columns))
        before = [extra for extra, is_first in zip(extras, self.extras_first, strict=True) if extra[0] and is_first]
        after = [extra for extra in (*reversed(extras), (self.mean_age, 31.25)) if extra[0] and extra not in before]
        headings, numbers = zip(*before, *columns, *after, strict=True)
        stub = ["Year", "Sex"] if self.sexes else ["Year"]
        if self.spanning:
            header = [[*stub, self.spanning, *[""] * (len(headings) - 1)], [*[""] * len(stub), *headings]]
        else:
            header = [[*stub, *headings]]
        rows = [[year, *sex, *numbers] for year in YEARS for sex in [[one] for one in self.sexes] or [[]]]
        text = io.StringIO()
        csv.writer(text, delimiter=self.separator, lineterminator="\n").writerows([*header, *rows])
        return text.getvalue() + self.footer
