"""Operators who act at random: one beside a model of what the home should publish, and one who keeps a folder."""

import hashlib
import random
import shutil
from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import count

AGES = range(15, 50)
REGIONS = ("North", "South")


def tidy(levels):
    """`levels` has the rate per 1,000 of each population and year."""
    rows = (f"{name},birth,{year},{age},{rate / 1000}\n" for (name, year), rate in levels.items() for age in AGES)
    return "population,event,year,age,rate\n" + "".join(rows)


def export(levels):
    rows = (f"{name},{year},{age},{rate}\n" for (name, year), rate in levels.items() for age in AGES)
    return "Zone,When,Band,Figure\n" + "".join(rows)


def recipe(region, per=1000, file="export_*.csv"):
    return (
        f'[[table]]\nfile = "{file}"\nper = {per}\nkeep = {{ Zone = "{region}" }}\n'
        'columns = { Zone = "population", When = "year", Band = "age", Figure = "birth rates" }\n'
    )


def source_recipe(url, per=1000, comment=""):
    return f"# {comment}\n" + recipe("*", per).replace('file = "export_*.csv"', f'url = "{url}"')


@dataclass(eq=False)
class File:
    path: object
    levels: dict
    is_export: bool = False
    per: int = 1000  # of one that came through the inbox with its recipe


@dataclass(eq=False)
class Source:
    path: object
    address: str
    per: int = 1000
    editions: list = field(default_factory=list)  # each with its levels, its `per` and the text of its recipe


class Operator:
    """Each action prepares files and brings the model up to date.

    It gives what the next refresh names: paths for `--from`, and texts for `--source`. Every refresh takes the inbox.
    """

    def __init__(self, folder, seed, drop, inbox, server):
        self.chance, self._folder, self._inbox, self._server = random.Random(seed), folder, inbox, server
        self._office, self._numbers = folder / "office", count(1)
        self._drop = lambda content: drop(hashlib.sha256(content.encode()).hexdigest()[:12])
        self._in_order = []  # files and sources; the later wins
        self._per = dict.fromkeys(REGIONS, 1000)
        self._served, self._dropped_editions, self._dropped_sources = {}, [], []

    def expected(self):
        """The tfr of each population and year."""
        tfr = {}
        for one in self._in_order:
            if isinstance(one, Source):
                levels, per, _ = self._edition_of(one) or ({}, 1, "")
            else:
                levels, per = one.levels, one.per
            own = self._per if isinstance(one, File) and one.is_export else {}
            tfr |= {(name, year): 35 * rate / own.get(name, per) for (name, year), rate in levels.items()}
        return tfr

    def actions(self):
        new = [self.add_to_a_folder, self.add_by_itself, self.add_an_export, self.add_a_namesake_of_the_exports]
        again = [self.give_a_folder_again, self.go_back_to_a_file, self.give_a_renamed_copy, self.drop_a_file]
        recipes = [self.send_an_export_alone, self.revise_a_recipe, self.revise_it_without_its_exports]
        inbox = [self.put_a_file_into_the_inbox, self.put_a_recipe_into_the_inbox, self.revise_one_by_the_inbox]
        sources = [self.name_a_source, self.fetch_an_edition, self.revise_a_source, self.move_a_source]
        sources += [self.correct_and_rename_a_source, self.drop_an_edition, self.drop_a_source, self.name_it_again]
        return [*new, *again, *recipes, *inbox, *sources]

    def _levels(self, names=None):
        names = names or self.chance.sample([*REGIONS, "East", "West"], self.chance.randint(1, 2))
        first, number = self.chance.randint(2000, 2002), next(self._numbers)
        return {(name, year): 40 + number / 8 + at / 16 for at, name in enumerate(names) for year in (first, first + 1)}

    def _new(self, folder, name, *, is_export=False):
        levels = self._levels(REGIONS if is_export else None)
        file = File(self._folder / folder / f"{name}{next(self._numbers)}.csv", levels, is_export)
        file.path.parent.mkdir(exist_ok=True)
        file.path.write_text((export if is_export else tidy)(levels), encoding="utf-8")
        self._in_order.append(file)
        return file.path

    def _some(self, is_wanted=lambda _: True):
        files = [file for file in self._in_order if isinstance(file, File) and file.path.exists() and is_wanted(file)]
        return self.chance.choice(files) if files else None

    def add_to_a_folder(self):
        return [self._new(self.chance.choice("ab"), self.chance.choice(["final", "provisional"])).parent]

    def add_by_itself(self):
        return [self._new("elsewhere", "correction")]

    def add_an_export(self):
        self._new("office", "export_", is_export=True)
        for region, per in self._per.items():
            (self._office / f"{region}.toml").write_text(recipe(region, per), encoding="utf-8")
        return self.chance.choice([[self._office], sorted(self._office.glob("*.toml"))])

    def add_a_namesake_of_the_exports(self):
        return [self._new("abroad", "export_")]

    def send_an_export_alone(self):
        return [self._new("downloads", "export_", is_export=True)] if self._office.exists() else self.add_an_export()

    def give_a_folder_again(self):
        return [self.chance.choice(sorted(self._folder.iterdir()))] if self._some() else self.add_to_a_folder()

    def go_back_to_a_file(self):
        if not (file := self._some()):
            return self.add_by_itself()
        self._in_order.append(self._in_order.pop(self._in_order.index(file)))
        return [file.path]

    def give_a_renamed_copy(self):
        if not (file := self._some()):
            return self.add_to_a_folder()
        name = self.chance.choice([f"{file.path.stem} (1).csv", f"backup{next(self._numbers)}.csv"])
        shutil.copy(file.path, file.path.with_name(name))
        return [file.path.parent]

    def drop_a_file(self):
        if len(self._in_order) < 2 or not (file := self._some()):
            return self.add_to_a_folder()
        self._in_order.remove(file)
        self._drop(file.path.read_text(encoding="utf-8"))
        return [file.path.parent]

    def revise_a_recipe(self):
        if not self._some(lambda file: file.is_export):
            return self.add_an_export()
        region = self.chance.choice(REGIONS)
        self._per[region] = self.chance.choice([per for per in (900, 1000, 1100) if per != self._per[region]])
        (self._office / f"{region}.toml").write_text(recipe(region, self._per[region]), encoding="utf-8")
        return [self.chance.choice([self._office, self._office / f"{region}.toml"])]

    def revise_it_without_its_exports(self):
        if not self._some(lambda file: file.is_export):
            return self.add_an_export()
        paths = self.revise_a_recipe()
        for path in self._office.glob("*.csv"):
            path.unlink()
        return paths

    def _deliver(self, name, text, levels=None):
        self._inbox.mkdir(parents=True, exist_ok=True)
        (self._inbox / name).write_text(text, encoding="utf-8")
        self._in_order += [File(self._inbox / name, levels)] if levels else []
        return []

    def put_a_file_into_the_inbox(self):
        levels = self._levels()
        return self._deliver(f"sent{next(self._numbers)}.csv", tidy(levels), levels)

    def put_a_recipe_into_the_inbox(self):
        """Each office calls its own recipe.toml."""
        name = f"Isle{next(self._numbers)}"
        levels = self._levels([name])
        self._deliver("recipe.toml", recipe(name, file="isle_*.csv"))
        return self._deliver(f"isle_{name}.csv", export(levels), levels)

    def revise_one_by_the_inbox(self):
        if not (files := [one for one in self._in_order if one.path.name.startswith("isle_")]):
            return self.put_a_recipe_into_the_inbox()
        file = self.chance.choice(files)
        file.per = 1900 - file.per
        return self._deliver("recipe.toml", recipe(file.path.stem.removeprefix("isle_"), file.per, "isle_*.csv"))

    def _sources(self):
        return [one for one in self._in_order if isinstance(one, Source)]

    def _edition_of(self, source):
        return next((one for one in reversed(source.editions) if one[0] not in self._dropped_editions), None)

    def _serve(self, address, levels):
        self._served[address], self._server.files[address] = levels, export(levels)

    def _fetched(self, source):
        source.editions.append((self._served[source.address], source.per, source.path.read_text(encoding="utf-8")))
        return [str(source.path)]

    def _saved(self, source):
        source.path.parent.mkdir(parents=True, exist_ok=True)
        source.path.write_text(
            source_recipe(self._server.url + source.address, source.per, next(self._numbers)), encoding="utf-8"
        )
        return self._fetched(source)

    def _path_of_a_source(self):
        """The last four parts are always the same."""
        return self._folder.with_name("sources") / str(next(self._numbers)) / "data/raw/births/recipe.toml"

    def name_a_source(self):
        self._in_order.append(source := Source(self._path_of_a_source(), f"/office{next(self._numbers)}.csv"))
        self._serve(source.address, self._levels())
        return self._saved(source)

    def _to_some_source(self, act):
        return act(self.chance.choice(self._sources())) if self._sources() else self.name_a_source()

    def fetch_an_edition(self):
        def act(source):
            self._serve(source.address, dict.fromkeys(self._served[source.address], 40.01 + next(self._numbers) / 8))
            for one in self._sources():
                self._fetched(one)
            return ["recipes"]

        return self._to_some_source(act)

    def revise_a_source(self):
        """Its scale, or only its comment."""

        def act(source):
            source.per = self.chance.choice([900, 1000])
            return self._saved(source)

        return self._to_some_source(act)

    def move_a_source(self):
        def act(source):
            source.path = source.path.rename(source.path.with_name(f"moved{next(self._numbers)}.toml"))
            return self._fetched(source)

        return self._to_some_source(act)

    def correct_and_rename_a_source(self):
        """The home cannot know that, so the new one is another source, and the later."""

        def act(source):
            self._in_order.append(corrected := Source(self._path_of_a_source(), source.address, 1100))
            return self._saved(corrected)

        return self._to_some_source(act)

    def drop_an_edition(self):
        def act(source):
            if edition := self._edition_of(source):
                self._dropped_editions.append(edition[0])
                self._drop(export(edition[0]))
            return self._saved(source)

        return self._to_some_source(act)

    def drop_a_source(self):
        def act(source):
            self._in_order.remove(source)
            self._dropped_sources.append(source)
            self._drop(source.path.read_text(encoding="utf-8"))
            return self.add_by_itself()

        return self._to_some_source(act)

    def name_it_again(self):
        if not self._dropped_sources:
            return self.drop_a_source()
        self._in_order.append(source := self._dropped_sources.pop())
        source.editions = [
            edition for edition in source.editions if edition[2] == source.path.read_text(encoding="utf-8")
        ]
        return self._fetched(source)


@dataclass(frozen=True)
class Delivery:
    """The numbers of one place in some years: births at each age and order, and women at each age."""

    years: tuple
    births: int
    women: int
    orders: tuple

    def file_of_births(self, *, with_women=False):
        rows = [(year, age, order) for year in self.years for age in AGES for order in self.orders]
        births, more = self.births / len(self.orders), f",{self.women}" * with_women
        header = "year,age,birth_order,births" + ",exposure" * with_women
        return "\n".join([header, *(f"{year},{age},{order},{births}{more}" for year, age, order in rows), ""])

    def file_of_women(self, counted="exposure"):
        years = [*self.years, self.years[-1] + 1] if "January" in counted else self.years
        rows = (f"{year},female,{age},{self.women}" for year in years for age in AGES)
        return "\n".join([f"year,sex,age,{counted}", *rows, ""])


class FolderKeeper:
    """An operator who corrects, renames and drops the files of one folder, and fetches one office's tables.

    It knows no rule of the planner. It only remembers which figures it has delivered: those that the folder, or an
    edition, gave at some time.
    """

    ORDERS = (("all",), ("1", "2", "3+"), ("1", "2", "3", "4+"))
    COUNTED = ("exposure", "mid-year population", "population on 1 January")

    def __init__(self, folder, seed, drop, server):
        self.chance, self.folder, self._server = random.Random(seed), folder / "tables", server
        self._recipe, self._numbers = folder / "office.toml", count(1)
        self._drop = lambda content: drop(hashlib.sha256(content.encode()).hexdigest()[:12])
        self._places, self._editions, self._dropped = {}, [], set()
        self.delivered = defaultdict(set)  # by place and year: each tfr, with its birth orders
        self.folder.mkdir(parents=True)

    def actions(self):
        corrections = [self.correct_the_births, self.correct_the_women, self.give_women_beside_births_and_women]
        others = [self.change_the_birth_orders, self.rename_a_place, self.drop_a_file, self.send_later_years]
        return [self.add_a_place, *corrections, *others, self.fetch_an_edition, self.drop_a_table_of_an_edition]

    def _deliver(self, name, delivery):
        for year in delivery.years:
            self.delivered[name, year].add((round(35 * delivery.births / delivery.women, 6), delivery.orders))

    def _save(self, name, delivery, is_one_file):
        self._places[name] = delivery, is_one_file
        self._deliver(name, delivery)
        files = {f"{name}.csv": delivery.file_of_births(with_women=True)}
        if not is_one_file:
            women = delivery.file_of_women(self.chance.choice(self.COUNTED))
            files = {f"{name} births.csv": delivery.file_of_births(), f"{name} women.csv": women}
        for file, text in files.items():
            (self.folder / file).write_text(text, encoding="utf-8")
        return [self.folder]

    def _new_numbers(self, *fields):
        numbers = {"births": 600 + 12 * next(self._numbers), "women": 14_000 + 100 * next(self._numbers)}
        return {name: numbers[name] for name in fields}

    def _new_name(self):
        return f"Isle{''.join(self.chance.sample('bcdfgkpqz', 5))}"

    def _change(self, **changes):
        if not self._places:
            return self.add_a_place()
        name = self.chance.choice(sorted(self._places))
        delivery, is_one_file = self._places[name]
        (self.folder / f"{name}_women.csv").unlink(missing_ok=True)
        return self._save(name, replace(delivery, **changes), is_one_file)

    def add_a_place(self):
        delivery = Delivery(
            (2018, 2019), orders=self.chance.choice(self.ORDERS), **self._new_numbers("births", "women")
        )
        return self._save(self._new_name(), delivery, self.chance.random() < 0.5)

    def correct_the_births(self):
        return self._change(**self._new_numbers("births"))

    def correct_the_women(self):
        return self._change(**self._new_numbers("women"))

    def change_the_birth_orders(self):
        return self._change(orders=self.chance.choice(self.ORDERS), **self._new_numbers("births"))

    def send_later_years(self):
        first = self.chance.randint(2019, 2021)
        return self._change(years=(first, first + 1), **self._new_numbers("births", "women"))

    def give_women_beside_births_and_women(self):
        if not (names := sorted(name for name, (_, is_one_file) in self._places.items() if is_one_file)):
            return self.add_a_place()
        name = self.chance.choice(names)
        delivery = replace(self._places[name][0], **self._new_numbers("women"))
        self._deliver(name, delivery)
        women = delivery.file_of_women(self.chance.choice(self.COUNTED))
        (self.folder / f"{name}_women.csv").write_text(women, encoding="utf-8")
        return [self.folder]

    def rename_a_place(self):
        if not self._places:
            return self.add_a_place()
        old, new = self.chance.choice(sorted(self._places)), self._new_name()
        for path in self.folder.glob(f"{old}*"):
            path.rename(path.with_name(path.name.replace(old, new)))
        self._places[new] = self._places.pop(old)
        # Years that the files no longer hold may go on under either name.
        for (name, year), versions in list(self.delivered.items()):
            if name == old:
                self.delivered[new, year] = set(versions)
                if year in self._places[new][0].years:
                    del self.delivered[old, year]
        return [self.folder]

    def drop_a_file(self):
        files = [path for path in sorted(self.folder.iterdir()) if path.read_bytes() not in self._dropped]
        if len(files) < 2:
            return self.add_a_place()
        file = self.chance.choice(files)
        self._dropped.add(file.read_bytes())
        self._drop(file.read_text(encoding="utf-8"))
        return [self.folder]

    def fetch_an_edition(self):
        delivery = Delivery(
            (2018, 2019), orders=self.chance.choice(self.ORDERS), **self._new_numbers("births", "women")
        )
        self._editions.append({"/births.csv": delivery.file_of_births(), "/women.csv": delivery.file_of_women()})
        self._server.files |= self._editions[-1]
        self._deliver("Office", delivery)
        tables = (f'[[table]]\nurl = "{self._server.url}{address}"\n' for address in self._editions[-1])
        self._recipe.write_text("".join(['population = "Office"\n', *tables]), encoding="utf-8")
        return [str(self._recipe)]

    def drop_a_table_of_an_edition(self):
        if not self._editions:
            return self.fetch_an_edition()
        self._drop(self.chance.choice(sorted(self._editions.pop().values())))
        return [str(self._recipe)]
