"""Our figures beside the publishers' and the papers'. Tests assert these, and the validation page prints them."""

import gzip
from functools import cache
from typing import NamedTuple

import back_tests
import polars as pl
from publishers_files import by_order, long, table
from support import query, value
from tempo_atlas.demography.events.kohler_philipov import iterate
from tempo_atlas.demography.events.second_kind import five_year_mean
from tempo_atlas.demography.series import with_runs
from tempo_atlas.schemas.flag_meanings import FLAG_MEANINGS
from tempo_atlas.schemas.populations import CODE_OF_GEO, CODE_OF_ISO3, ISO3, PEOPLE

gap, year = pl.col("gap"), pl.col("year")
_SEXES = {"Female": "female", "Male": "male", "Total": "total"}
# Their inputs are counts or rates of the 2nd kind, which win over `mi`.
_NOT_FROM_MI = ["USA", "DEUTE", "SWE"]
SEPARATE = "A separate calculation"


class Comparison(NamedTuple):
    what: str
    ours: float
    expected: float
    tolerance: float
    origin: str = ""  # of a single figure: a paper, or a separate calculation

    @property
    def holds(self):
        return abs(self.ours - self.expected) <= self.tolerance


def gaps(ours, published):
    joined = ours.join(published, [name for name in published.columns if name != "published"]).drop_nulls("ours")
    return joined.with_columns(gap=(pl.col("ours") - pl.col("published")).abs())


def _summary(what, rows, statistic, tolerance, at_least):
    assert rows.height >= at_least, f"{what}: only {rows.height} values"
    words = {"max": "largest", "median": "median"}[statistic]
    return Comparison(f"{what}: {words} gap in {rows.height:,} values", getattr(rows["gap"], statistic)(), 0, tolerance)


def hmd(home, published):
    e0 = gaps(
        query(home, "SELECT *, e0 AS ours FROM life_expectancy"),
        long(table(published / "hmd/E0per.txt"), _SEXES, "sex"),
    )
    same_vintage = pl.col("population").is_in(["SWE", "DNK"])
    yield _summary("e0, Sweden and Denmark", e0.filter(same_vintage), "max", 0.01, 3 * (270 + 189))
    medians = e0.filter(~same_vintage).group_by("population").agg(gap.median())
    yield _summary("e0, each other population's median", medians, "max", 0.04, 19)
    for code, sex, file, years in (
        ("AUS", "female", "f", 96),
        ("AUS", "male", "m", 96),
        ("FRATNP", "female", "f", 206),
    ):
        theirs = table(published / f"hmd/{code}.{file}ltper_1x1.txt", code).select(
            "population", "year", "age", published="ex"
        )
        ours = query(home, f"SELECT *, ex AS ours FROM life_tables WHERE sex = '{sex}' AND age <= 100")
        yield _summary(f"ex at ages 0–100, {code}, {sex}", gaps(ours, theirs), "max", 0.01, 101 * years)
    cohorts = "SELECT *, cohort AS year, e AS ours FROM mortality_cohort WHERE population = 'SWE' AND from_age = 0"
    rows = gaps(query(home, cohorts), long(table(published / "hmd/E0coh.txt"), _SEXES, "sex"))
    yield _summary("Cohort e0, Sweden, born 1752–1907", rows.filter(year.is_between(1752, 1907)), "max", 0.01, 3 * 156)


def hfd(home, published):
    def period(column, file, stem, population=None):
        ours = query(home, f"SELECT *, {column} AS ours FROM fertility_period WHERE source = 'hfd'")
        return gaps(ours, by_order(table(published / "hfd" / file, population), stem))

    from_mi = ~pl.col("population").is_in(_NOT_FROM_MI)
    usa = period("tfr_adj", "2020/adjtfrRRbo.txt", "adjTFR").filter(population="USA")
    yield _summary("tfr_adj, USA, each order and all", usa, "max", 0.001, 82 * 6)
    yield _summary(
        "tfr_adj, East Germany", period("tfr_adj", "2019/DEUTEadjtfrRRbo.txt", "adjTFR", "DEUTE"), "max", 0.001, 39 * 6
    )
    conditional = period("tfr_adj", "2014/adjtfrRRbo.txt", "adjTFR").filter(from_mi, birth_order="all")
    yield _summary("tfr_adj from conditional rates", conditional, "median", 0.001, 450)
    yield _summary(
        "table_quantum", period("table_quantum", "2014/patfr.txt", "PATFR").filter(from_mi), "max", 0.001, 6 * 501
    )
    yield _summary(
        "table_mean_age", period("table_mean_age", "2014/pmab.txt", "TMAB").filter(from_mi), "max", 0.01, 6 * 501
    )
    cohorts = query(home, "SELECT *, cohort AS year, cfr AS ours FROM fertility_cohort WHERE source = 'hfd'")
    triangles = gaps(cohorts, by_order(table(published / "hfd/2019/DEUTEtfrVH.txt", "DEUTE"), "CCF"))
    yield _summary("cfr from triangles, East Germany", triangles, "max", 0.001, 25)
    squares = gaps(
        cohorts.filter(pl.col("flags").str.contains("split_cells")),
        by_order(table(published / "hfd/2014/tfrVH.txt"), "CCF"),
    )
    yield _summary("cfr from squares", squares, "median", 0.005, 400)


def _progression(frame, stem):
    """From a published quantum of each order."""
    ratios = {str(n): pl.col(f"{stem}{n}") / (pl.col(f"{stem}{n - 1}") if n > 1 else 1) for n in range(1, 5)}
    return long(frame.select("population", "year", **ratios), {order: order for order in ratios}, "birth_order")


def _each_population(what, rows, tolerance, at_least):
    medians = rows.group_by("population").agg(gap.median())
    return _summary(f"{what}, each population's median", medians, "max", tolerance, at_least)


def parities_and_cohorts(home, published):
    """HFD prints three decimals, which limits its ratios. Its cohorts come from triangles, and most of ours do not."""

    def ours(column, rows):
        found = query(home, f"SELECT *, {column} AS ours FROM (FROM {rows}) WHERE source IN ('hfd', 'hmd')")
        return found.rename({"cohort": "year"}, strict=False)

    patfr = table(published / "hfd/2014/patfr.txt")
    births = query(home, "SELECT population, birth_order, year, sum(bx) AS ours FROM fertility_tables GROUP BY ALL")
    yield _summary("Births in fertility_tables", gaps(births, by_order(patfr, "PATFR")), "max", 0.001, 3185)
    rows = gaps(ours("table_ppr", "fertility_period"), _progression(patfr, "PATFR"))
    yield _each_population("table_ppr", rows, 0.002, 22)
    for order, figure in zip("123", (0.876, 0.836, 0.358), strict=True):
        found = rows.filter(population="SWE", year=2010, birth_order=order)["ours"].item()
        yield Comparison(f"table_ppr, Sweden, 2010, order {order}", found, figure, 0.002)

    by_40 = table(published / "hfd/2014/tfrVHbo.txt").rename({"CCF40": "CCF40_"})
    rows = gaps(ours("cumulated", "cohort_rates WHERE age = 39"), by_order(by_40, "CCF40_"))
    yield _summary("cohort_rates up to age 39", rows, "median", 0.005, 1500)
    yield _summary("The same", rows, "max", 0.03, 1500)
    found = rows.filter(population="USA", year=1960, birth_order="all")["ours"].item()
    yield Comparison("The same, US cohort of 1960", found, 1.974, 0.01)
    rows = gaps(ours("ppr40", "fertility_cohort"), _progression(by_40, "CCF40_"))
    yield _each_population("ppr40", rows, 0.005, 12)
    found = rows.filter(population="USA", year=1960, birth_order="2")["ours"].item()
    yield Comparison("ppr40, US cohort of 1960, order 2", found, 0.777, 0.003)
    theirs = table(published / "hfd/2014/pprVHbo.txt")
    theirs = long(theirs, {f"PPR{n - 1}_{n}": str(n) for n in range(1, 5)}, "birth_order")
    yield _each_population("ppr", gaps(ours("ppr", "fertility_cohort"), theirs), 0.005, 6)

    e0 = gaps(ours("ex", "cohort_life_tables WHERE age = 0"), long(table(published / "hmd/E0coh.txt"), _SEXES, "sex"))
    is_split = pl.col("flags").str.contains("split_cells")
    yield _each_population("e0 in cohort_life_tables, from triangles", e0.filter(~is_split), 0.01, 4)
    yield _each_population("The same from squares", e0.filter(is_split), 0.5, 2)
    theirs = table(published / "hmd/DNK.fltcoh_1x1.txt", "DNK").select("population", "year", "age", published="ex")
    rows = gaps(ours("ex", "cohort_life_tables WHERE sex = 'female' AND age <= 90"), theirs)
    yield _summary("ex at ages 0–90, Denmark's women born to 1907", rows.filter(year <= 1907), "max", 0.02, 73 * 91)
    for age, figure in ((0, 61.86), (65, 17.23)):
        yield Comparison(f"e{age} of those born in 1900", rows.filter(year=1900, age=age)["ours"].item(), figure, 0.02)


def eurostat_figures(path, **codes):
    content = path.read_bytes()
    wide = pl.read_csv(
        gzip.decompress(content) if path.suffix == ".gz" else content, separator="\t", infer_schema=False
    )
    dimensions = wide.columns[0].partition("\\")[0].split(",")
    rows = wide.unpivot(index=wide.columns[0]).select(
        pl.first().str.split_exact(",", len(dimensions) - 1).struct.rename_fields(dimensions).struct.unnest(),
        year=pl.col("variable").str.strip_chars().cast(pl.Int32),
        published=pl.col("value").str.extract(r"^([\d.]+)").cast(pl.Float64),
    )
    population = pl.col("geo").replace_strict(CODE_OF_GEO, default=None).alias("population")
    return rows.filter(**codes).select(population, "year", "published").drop_nulls()


def eurostat(home, published):
    theirs = eurostat_figures(published.parent / "inputs/eurostat/estat_demo_frate.tsv", age="TOTAL")
    rows = gaps(query(home, "SELECT *, tfr AS ours FROM fertility_period WHERE source = 'eurostat'"), theirs)
    yield _summary(
        "tfr from single ages, against its own TOTAL",
        rows.filter(~pl.col("flags").str.contains("grouped_ages")),
        "max",
        0.0005,
        1701,
    )


def luy_and_wegner(home, published):
    theirs = pl.read_csv(published / "papers/luy_wegner_2009.csv").select("population", "sex", published="tempo_effect")
    ours = (
        "SELECT population, sex, avg(tempo_effect_gompertz) AS ours FROM life_expectancy WHERE year BETWEEN 2001 "
        "AND 2005 GROUP BY ALL"
    )
    rows = gaps(query(home, ours), theirs)
    yield _summary("tempo_effect_gompertz, mean of 2001–05", rows, "median", 0.12, 40)
    yield Comparison("Share of those series that are further off than 0.25", (rows["gap"] > 0.25).mean(), 0, 0.15)


def _mean(home, expression, source, population, years, where):
    first, last = years if isinstance(years, tuple) else (years, years)
    return value(
        home,
        f"SELECT avg({expression}) FROM {source} WHERE population = '{population}' AND year BETWEEN {first} "
        f"AND {last} AND {where}",
    )


def bongaarts_and_feeney(home, _):
    for code, printed in {"DNK": (76.8, 78.4, 76.9), "GBRTENW": (76.9, 78.3, 76.8), "SWE": (78.2, 80.0, 78.1)}.items():
        for column, figure in zip(("mad", "e", "e_adj"), printed, strict=True):
            ours = _mean(
                home, f"30 + {column}", "mortality_period", code, (1970, 1990), "sex = 'female' AND from_age = 30"
            )
            yield Comparison(f"2006, table 7: 30 + {column}, {code}, females, 1970–90", ours, figure, 0.12)

    def fertility(expression, code, years, order="all"):
        return _mean(home, expression, "fertility_period", code, years, f"source = 'hfd' AND birth_order = '{order}'")

    for first, figure in zip(range(1975, 2000, 5), (1.86, 1.88, 1.81, 1.72, 1.74), strict=True):
        yield Comparison(
            f"2006, table 3: tfr, France, {first}–{first + 4}",
            fertility("tfr", "FRATNP", (first, first + 4)),
            figure,
            0.015,
        )
    for order, when, figure in (("1", 1965, 22.39), ("1", 1974, 22.64), ("all", 1965, 26.55), ("all", 1974, 25.74)):
        yield Comparison(
            f"1998: mean age, USA, order {order}, {when}", fertility("mean_age", "USA", when, order), figure, 0.05
        )
    yield Comparison("2006: tfr / tfr_adj − 1, USA, 1975", fertility("tfr / tfr_adj - 1", "USA", 1975), -0.11, 0.01)


def wegner_siegmundt(home, _):
    printed = [
        ("tsdr", 1955, 0.37, 0.015),
        ("tsdr", 2011, 0.24, 0.015),
        ("mad", 1861, 40.2, 0.15),
        ("mad", 1955, 69.1, 0.15),
        ("mad", 2011, 79.8, 0.15),
        ("mahd", 1925, 52.7, 0.1),
        ("alt", 1961, 9.6, 0.1),
        ("alt", 2011, 3.8, 0.1),
    ]
    for column, when, figure, tolerance in printed:
        ours = _mean(home, column, "mortality_period", "SWE", when, "sex = 'total' AND from_age = 0")
        yield Comparison(f"Chapter 5: {column}, Sweden, {when}", ours, figure, tolerance)
    for when, words, figure in ((1861, "almost 14", 13.70), (2011, "4.2", 4.05)):
        ours = _mean(home, "alt_postponed", "mortality_period", "SWE", when, "sex = 'total' AND from_age = 0")
        yield Comparison(
            f"Figure 24: alt_postponed, Sweden, {when}; printed as {words}, and recomputed", ours, figure, 0.005
        )


def cal_and_kohler_philipov(home, published):
    theirs = pl.read_csv(published / "papers/su_cal_edagger_females.csv", infer_schema_length=None).filter(
        measure="CAL"
    )
    codes = pl.col("country").replace_strict({"Sweden": "SWE", "Denmark": "DNK"}, default=None)
    # Their code adds 1.5 for 0.5, and counts to the end of a year where ours counts to its middle.
    theirs = theirs.select(population=codes, year=pl.col("years").cast(pl.Int32), published=pl.col("longevity") - 1)
    theirs = theirs.sort("year").with_columns(pl.col("published").rolling_mean(2).over("population")).drop_nulls()
    ours = "SELECT *, cal AS ours FROM mortality_period WHERE sex = 'female' AND from_age = 0"
    yield _summary("cal, females, Sweden and Denmark", gaps(query(home, ours), theirs), "max", 0.0003, 40)

    reference = pl.read_csv(published / "papers/kp_reference.csv", infer_schema_length=None)
    moments = {name: f"{name}_smoothed" for name in ("mean_age", "variance", "third_moment")}
    reference = reference.with_columns(series=pl.struct("population", "birth_order").rank("dense"), **moments)
    rows = iterate(with_runs(reference, "year")).join(reference, ["series", "year"]).drop_nulls("gamma")
    rows = rows.with_columns(gap=(pl.col("tfr_smoothed") / (1 - pl.col("kp_tempo_rate")) - pl.col("tfr_kp")).abs())
    # The two programs treat the ends of a series differently.
    inner = year.is_between(year.min() + 5, year.max() - 5).over("series")
    yield _summary(
        "tfr_kp from its smoothed moments, but for a series' ends",
        rows.filter(inner).drop_nulls("gap"),
        "max",
        0.0001,
        400,
    )


def keilman(home, _):
    sums = query(
        home,
        "SELECT sum(hazard) AS s FROM event_rates WHERE source = 'hfd' AND population = 'NLD' AND "
        "birth_order = '1' AND age BETWEEN 15 AND 39 AND year BETWEEN 1981 AND 1992 GROUP BY year",
    )["s"]
    yield Comparison(
        "5.1: sum of first-birth rates of the 1st kind, Netherlands, mean of 1981–92", sums.mean(), 1.4, 0.05
    )


def recomputed(home, _):
    """From a separate calculation on the same inputs; no publisher prints these."""
    us_cohorts = (
        "FROM fertility_cohort WHERE population = 'USA' AND birth_order = 'all' AND cohort BETWEEN 1919 AND 1941"
    )
    for column, figure in (("tfr_adj_weighted", 0.064), ("tfr_weighted", 0.21)):
        yield Comparison(
            f"Mean gap of {column} from cfr, US cohorts 1919–41",
            value(home, f"SELECT sum(abs({column} - cfr)) / 23 {us_cohorts}"),
            figure,
            0.005,
        )
    for column, figure in (("e0", 83.47), ("e0_adj", 82.32)):
        yield Comparison(
            f"{column}, Sweden, females, 2010",
            _mean(home, column, "life_expectancy", "SWE", 2010, "sex = 'female'"),
            figure,
            0.02,
        )
    yield Comparison(
        "tsdr, Sweden, 1918",
        _mean(home, "tsdr", "mortality_period", "SWE", 1918, "sex = 'total' AND from_age = 0"),
        -0.023,
        0.015,
    )
    lagged = _mean(home, "30 + lagged_cohort_e", "mortality_period", "SWE", 1970, "sex = 'female' AND from_age = 30")
    yield Comparison("30 + lagged_cohort_e, Sweden, females, 1970", lagged, 75.5, 0.2)
    war = _mean(home, "e0_adj_gompertz", "life_expectancy", "FRATNP", 1915, "sex = 'male'")
    yield Comparison("e0_adj_gompertz, France, males, 1915", war, 29.98, 0.005)
    between = value(home, "SELECT avg(abs(e0_adj_gompertz - e0_adj)) FROM life_expectancy")
    yield Comparison("Mean gap of e0_adj_gompertz from e0_adj", between, 0.22, 0.005)
    for sex, figures in {"female": (1.03, 1.04, 1.09), "male": (1.56, 1.57, 1.74)}.items():
        for kind, figure in enumerate(figures, 1):
            ours = _mean(home, "tempo_effect", "death_rate_types", "SWE", 2005, f"sex = '{sex}' AND rate_type = {kind}")
            yield Comparison(f"Effect on e50, rate type {kind}, Sweden, {sex}, 2005", ours, figure, 0.1)
    for column, when, figure in (
        ("tfmr", 1955, 1.078),
        ("tfmr", 1990, 0.645),
        ("tfmr_adj", 1955, 0.946),
        ("tfmr_adj", 1990, 0.833),
    ):
        yield Comparison(
            f"{column}, England and Wales, females, {when}",
            _mean(home, column, "marriage_period", "GBRTENW", when, "sex = 'female'"),
            figure,
            0.005,
        )
    yield Comparison(
        "tdr within 25 years, England and Wales, 2000",
        _mean(home, "tdr", "divorce_period", "GBRTENW", 2000, "within_years = 25"),
        0.398,
        0.005,
    )


def _error(rows):
    return (rows["ours"] - rows["true"]).abs()


def estimate_without_orders(home, published):
    adjusted = back_tests.hfds_adjusted_of_2020(published)
    for source, name, years, limit in (("hfd", "HFD", 1291, 0.065), ("eurostat", "Eurostat", 828, 0.06)):
        rows = back_tests.estimates(home, source, adjusted)
        assert rows.height >= years
        yield Comparison(f"Mean error from {name}'s rates, in {rows.height:,} years", _error(rows).mean(), 0, limit)
        for column, figures in (("tfr", (0.198, 0.209)), ("tfr_adj_pooled", (0.09, 0.08))):
            error = _error(rows.with_columns(ours=column)).mean()
            yield Comparison(f"The same for {column}", error, figures[source != "hfd"], 0.005)
        for low, high, figure in ((2.2, 2.6, 0.079), (2.6, 4, 0.15)) if source == "hfd" else ():
            level = rows.filter(pl.col("tfr").is_between(low, high))
            yield Comparison(f"Mean error where the tfr is {low} to {high}", _error(level).mean(), figure, 0.005)
    for code, figure in (("USA", 2.2859), ("FRATNP", 2.1129)):
        ours = _mean(home, "tfr_adj_estimate", "fertility_period", code, 2010, "source = 'hfd'")
        yield Comparison(f"tfr_adj_estimate, {code}, 2010", ours, figure, 0.002, SEPARATE)


def completed_cohorts(home, _):
    rows = back_tests.completions(home)
    for age, mean, worst in ((30, 0.066, 0.195), (35, 0.018, 0.061), (40, 0.0026, 0.01)):
        errors = _error(rows.filter(observed_to_age=age))
        assert errors.len() >= 1043
        yield Comparison(f"Mean error, {errors.len():,} HFD cohorts seen to {age}", errors.mean(), mean, mean / 10)
        yield Comparison("Its 95th percentile", errors.quantile(0.95), worst, worst / 10)
    usa = "FROM fertility_cohort WHERE source = 'hfd' AND population = 'USA' AND birth_order = 'all'"
    for cohort, figure in ((1976, 2.2343), (1981, 2.1889), (1986, 2.167)):
        ours = value(home, f"SELECT cfr_completed {usa} AND cohort = {cohort}")
        yield Comparison(f"US cohort of {cohort}", ours, figure, 0.003, SEPARATE)


def provisional_figures(home, _):
    error = _error(back_tests.provisionals(home)).mean()
    yield Comparison("Mean error of tfr_adj_provisional, had each year been the last", error, 0.054, 0.001)


def short_series(home, _):
    """From a separate calculation on the same inputs."""
    effects = [
        ("JPN", "female", 1950, 1.52),
        ("JPN", "female", 1980, 3.13),
        ("JPN", "female", 2010, 1.91),
        ("USA", "male", 1940, 1.08),
    ]
    for code, sex, when, figure in effects:
        ours = _mean(home, "e0 - e0_adj_estimate", "life_expectancy", code, when, f"sex = '{sex}'")
        yield Comparison(f"e0 − e0_adj_estimate, {code}, {sex}, {when}", ours, figure, 0.03)
    largest = value(home, "SELECT max(abs(e0_adj_estimate - e0_adj)) FROM life_expectancy")
    yield Comparison("Largest gap from e0_adj, where that exists", largest, 0, 0.02)


def errors_by_history(rows, source, figures):
    """The separate calculation had other populations, so an error may be a tenth larger than its figure."""
    for start, figure in zip(range(0, 60, 10), figures, strict=False):
        errors = _error(rows.filter(pl.col("history_years").is_between(start, start + 9)))
        what = (
            f"e0_adj_estimate, {source}, {start} to {start + 9} years of history: mean error in {errors.len():,} cases"
        )
        yield Comparison(what, errors.mean(), 0, round(1.1 * figure, 4))


HMD_ERRORS, UN_ERRORS = (0.52, 0.29, 0.16, 0.10, 0.05, 0.015), (0.96, 0.59, 0.34, 0.18)


def smooth_estimate(modelled, published):
    """The limits are those of a separate calculation, 0.062 and 0.053, before they were rounded."""
    rows = modelled.with_columns(ours="tfr_adj_estimate_smooth").drop_nulls("ours")
    true = back_tests.hfds_adjusted(published).sort("population", "year")
    true = with_runs(true.with_columns(series=pl.col("population").rank("dense")), "year")
    cases = rows.join(true.with_columns(five_years=five_year_mean(pl.col("published"))), ["population", "year"])
    for words, ours, column, figure, tolerance in (
        ("tfr_adj_estimate_smooth, against HFD's single years", "ours", "published", 0, 0.0625),
        ("The same, against their five-year mean", "ours", "five_years", 0, 0.0535),
        ("The tfr, against HFD's single years", "tfr", "published", 0.2, 0.01),
    ):
        errors = _error(cases.with_columns(ours=ours, true=column))
        yield Comparison(f"{words}: mean error in {errors.count():,} years", errors.mean(), figure, tolerance)


def whole_world(home, published):
    """On inputs/ with whole-world/inputs, which only `make validation` builds."""
    yield from smooth_estimate(query(home, "FROM fertility_period WHERE source = 'wpp'"), published)
    poor = "|".join(name for name, flag in FLAG_MEANINGS.items() if flag.quality == "poor")
    beside_cohorts = f"""
        SELECT avg(abs(smooth.estimate - observed)), avg(abs(tfr.estimate - observed))
        FROM (FROM translation WHERE method = 'estimate_smooth' AND NOT regexp_matches(flags, '{poor}')) AS smooth
        JOIN (FROM translation WHERE method = 'unadjusted') AS tfr
            USING (source, population, event, birth_order, direction, measure, cohort, observed)
        WHERE source = 'wpp'
    """
    smooth, unadjusted = query(home, beside_cohorts).row(0)
    yield Comparison("tfr_adj_estimate_smooth where it is not poor, against cohorts: mean error", smooth, 0.074, 0.01)
    yield Comparison("The tfr, against the same cohorts", unadjusted, 0.196, 0.02)
    yield from errors_by_history(back_tests.shortened_series(home, "hmd", False, None), "HMD", HMD_ERRORS)
    yield from errors_by_history(back_tests.shortened_series(home, "wpp", False, None), "the UN", UN_ERRORS)
    for source, figure in (("hmd", 0.002), ("wpp", 0.03)):
        of = f"source = '{source}' AND year >= 1950"
        share = value(home, f"SELECT avg((flags LIKE '%not_a_shift%')::INT) FROM life_expectancy WHERE {of}")
        yield Comparison(f"Share of years since 1950 flagged not_a_shift, {source}", share, figure, figure / 2)
    sound = f"NOT regexp_matches(regexp_replace(flags, 'fixed_pattern|tiny_population', '', 'g'), '{poor}')"
    for year, figure in ((2019, 11), (2022, 35)):
        of = f"method = 'estimate_smooth' AND year = {year} AND flags LIKE '%fixed_pattern%' AND {sound}"
        count = value(home, f"SELECT count(*) FROM headline WHERE {of}")
        yield Comparison(
            f"Modelled figures for {year} that have a fixed pattern, and no other warning", count, figure, 0
        )
    for code, is_fixed in (("JAM", True), ("MEX", True), ("BRA", False)):
        of = f"population = '{code}' AND event = 'birth' AND year = 2022"
        ours = value(home, f"SELECT flags LIKE '%fixed_pattern%' FROM headline WHERE {of}")
        yield Comparison(f"Whether {code} has a fixed pattern in 2022", ours, is_fixed, 0)
    of = "population = 'KOR' AND event = 'birth' AND year = 2001"
    ours, high = query(home, f"SELECT adjusted, high FROM headline WHERE {of}").row(0)
    yield Comparison("Korea's estimate for 2001, in its second year", ours, 1.56, 0.005)
    yield Comparison("How far HFD's 1.69 lies above its range", max(1.69 - high, 0), 0, 0)


def quotable(home):
    """For some figures, the populations that have one that is not poor, their share of all people, and a floor."""
    for what, rows, fewest in (
        ("An adjusted TFR for 2019", "headline WHERE event = 'birth' AND year = 2019 AND adjusted > 0", 90),
        ("An adjusted TFR for 2022", "headline WHERE event = 'birth' AND year = 2022 AND adjusted > 0", 70),
        ("An adjusted e0 for 2023", "headline WHERE event = 'death' AND year = 2023 AND adjusted > 0", 200),
        ("The births of the cohort of 1985", "headline_cohort WHERE event = 'birth' AND cohort = 1985", 230),
        (
            "The childlessness of the cohort of 1975",
            "headline_cohort WHERE event = 'first_birth' AND cohort = 1975",
            15,
        ),
    ):
        codes = query(home, f"SELECT DISTINCT population FROM {rows} AND quality <> 'poor'")["population"]
        people = sum(PEOPLE[CODE_OF_ISO3[iso3]] for iso3 in {ISO3[code] for code in codes if code in ISO3})
        yield what, len(codes), people / sum(PEOPLE[code] for code in CODE_OF_ISO3.values()), fewest


def ranges_of_the_headline(home, _):
    for code, year, mean, margin in (
        ("USA", 2002, 2.301, 0.120),
        ("USA", 2005, 2.176, 0.103),
        ("CZE", 1995, 1.914, 0.109),
    ):
        of = f"population = '{code}' AND event = 'birth' AND year = {year}"
        ours = query(home, f"SELECT adjusted_ma5, high - adjusted FROM headline WHERE {of}").row(0)
        yield Comparison(f"adjusted_ma5, {code}, {year}", ours[0], mean, 0.0005, SEPARATE)
        yield Comparison(f"Margin of the figure by order, {code}, {year}", ours[1], margin, 0.0005, SEPARATE)
    for code, cohort, share in (("SWE", 1985, 0.162), ("SWE", 1990, 0.190), ("DNK", 1985, 0.156), ("USA", 1980, 0.121)):
        of = f"population = '{code}' AND event = 'first_birth' AND cohort = {cohort}"
        ours = value(home, f"SELECT 1 - value FROM headline_cohort WHERE {of}")
        yield Comparison(f"Childless, {code}, born in {cohort}", ours, share, 0.003, SEPARATE)


def grouped_ages(home, _):
    # The limits are those of a separate calculation, 0.008, 0.010 and 0.02, before they were rounded.
    for form, limit in {
        "mean rates": 0.0085,
        "counts with single-age exposures": 0.0105,
        "counts with grouped exposures": 0.025,
    }.items():
        errors = _error(back_tests.grouped_births(home, form))
        yield Comparison(f"tfr_adj from {form}: mean error in {errors.len()} years", errors.mean(), 0, limit)
    yield Comparison("The largest of those last errors", errors.max(), 0, 0.25)
    for top, limit in ((95, 0.017), (85, 0.08)):
        errors = _error(back_tests.grouped_deaths(home, [0, 1, *range(5, top + 1, 5)]))
        yield Comparison(
            f"e0 from abridged deaths to {top}+: mean error in {errors.count()} years", errors.mean(), 0, limit
        )
    errors = _error(back_tests.grouped_deaths(home, range(86)))
    yield Comparison("e0 from single ages to 85+: mean error", errors.mean(), 0, 0.09)
    yield Comparison("The largest", errors.max(), 0, 0.8)
    errors = _error(back_tests.grouped_deaths(home, range(81)))
    yield Comparison("e0 from single ages to 80+: largest error", errors.max(), 0, 0.8)
    rows = back_tests.grouped_deaths(home, range(76))
    yield Comparison(f"Years of {rows.height} that get an e0 from single ages to 75+", rows["ours"].count(), 0, 0)


def world(home, published):
    theirs = pl.read_csv(
        published.parent / "world/wpp/WPP2024_Demographic_Indicators_Medium.csv.gz", infer_schema=False
    )
    theirs = theirs.select(
        pl.col("TFR", "LExFemale", "LExMale").cast(pl.Float64),
        population="ISO3_code",
        year=pl.col("Time").cast(pl.Int32),
    )

    def ours(name, column):
        rows = f"{name} JOIN populations USING (source, population)"
        return query(home, f"SELECT * REPLACE (iso3 AS population), {column} AS ours FROM {rows} WHERE source = 'wpp'")

    tfr = gaps(ours("fertility_period", "tfr"), long(theirs, {"TFR": "all"}, "birth_order"))
    yield _summary("tfr of 236 countries, against the UN's", tfr, "max", 0.006, 236 * 74)
    e0 = gaps(ours("life_expectancy", "e0"), long(theirs, {"LExFemale": "female", "LExMale": "male"}, "sex"))
    yield _summary("e0 of 14 countries, against the UN's", e0, "max", 0.06, 14 * 2 * 74)
    for code, when, figure in (
        ("BRA", 2015, 2.0589),
        ("THA", 2023, 1.3085),
        ("FRATNP", 2021, 2.229),
        ("IND", 2014, 3.2006),
    ):
        smooth = _mean(home, "tfr_adj_estimate_smooth", "fertility_period", code, when, "source = 'wpp'")
        yield Comparison(f"tfr_adj_estimate_smooth, {code}, {when}", smooth, figure, 0.003, SEPARATE)
    for when, figure in ((1957, 3.3901), (1975, 1.9957), (2015, 2.1423)):
        adjusted = _mean(home, "tfr_adj", "fertility_period", "USA", when, "source = 'hfc' AND birth_order = 'all'")
        yield Comparison(f"tfr_adj from the Collection, USA, {when}", adjusted, figure, 0.0001, SEPARATE)


# These need a home that has world/ too.
_ORIGINS = {
    **{paper: paper for paper in ("Bongaarts and Feeney", "Wegner-Siegmundt 2013", "Keilman 2000")},
    **dict.fromkeys((SEPARATE, "Short series"), SEPARATE),
}
WORLD_GROUPS = {"World Population Prospects and the Human Fertility Collection": world}
GROUPS = {
    "Human Mortality Database": hmd,
    "Human Fertility Database": hfd,
    "Parity and cohort tables, against HFD and HMD": parities_and_cohorts,
    "Eurostat": eurostat,
    "Bongaarts and Feeney": bongaarts_and_feeney,
    "Wegner-Siegmundt 2013": wegner_siegmundt,
    "Luy and Wegner 2009": luy_and_wegner,
    "Keilman 2000": keilman,
    "Other programs": cal_and_kohler_philipov,
    SEPARATE: recomputed,
    "Back-test of tfr_adj_estimate against HFD's adjusted TFR": estimate_without_orders,
    "Real single ages, grouped": grouped_ages,
    "The headline": ranges_of_the_headline,
    "Back-test of cfr_completed": completed_cohorts,
    "Back-test of tfr_adj_provisional": provisional_figures,
    "Short series": short_series,
}


@cache
def compared(title, home, data):
    """A group's comparisons, which the tests assert and docs/validation.md lists."""
    comparisons = (GROUPS | WORLD_GROUPS)[title](home, data / "published")
    return [one._replace(origin=one.origin or _ORIGINS.get(title, "")) for one in comparisons]
