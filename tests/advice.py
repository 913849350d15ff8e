"""Spoiled inputs, one for each refusal or warning that advises a setting. `test_remedies.py` follows the advice.

Each case's `spoil` saves files that hold the office's counts in some awkward way, and returns the configuration.
"""

import io
import json
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd
import rdata
import shapefile
import shapely

from countries import country

KEY = ["area_code", "sex", "year", "age"]


@dataclass(frozen=True)
class Case:
    module: str
    """The module of `wardlife.inputs` that gives the advice."""
    setting: str
    says: str
    """Some words of the fault."""
    spoil: Callable
    fill: dict = field(default_factory=dict)
    """What the user must put in place of the blanks and examples in the advice."""
    table: str = ""
    """The input that the setting is for, if it is not the file that the message names."""
    shows: Callable = lambda inputs: True
    """A test of what the setting is for, if that is not the counts."""


def saved(office, table, frame, name="x.csv", **settings):
    return {"input": {table: {"path": office.save(name, frame), **settings}}}


def deaths(change, **settings):
    return lambda office: saved(office, "deaths", change(office.deaths), **settings)


def people(change, **settings):
    return lambda office: saved(office, "population", change(office.population), **settings)


def areas(change, **settings):
    return lambda office: saved(office, "areas", change(office.areas), **settings)


def with_sections(spoil, **sections):
    return lambda office: spoil(office) | sections


def after(change, spoil=lambda office: {}):
    """Change the true counts of both tables, and then spoil them."""

    def both(office):
        office.deaths, office.population = change(office.deaths), change(office.population)
        return spoil(office)

    return both


def count(frame):
    return "deaths" if "deaths" in frame else "population"


def times(frame, factor):
    return frame.assign(**{count(frame): frame[count(frame)] * factor})


def ages(frame, labels):
    return frame.assign(age=frame["age"].map(lambda age: labels.get(age, str(age))))


def banded(frame, **labels):
    usual = {0: "under 1", 1: "1 to 4", 90: "90 and over"} | {a: f"{a} to {a + 4}" for a in range(5, 90, 5)}
    return ages(frame, usual | {int(key[1:]): label for key, label in labels.items()})


def summed(frame, **labels):
    return frame.assign(**labels).groupby(KEY, as_index=False)[count(frame)].sum()


def ending_at(top):
    return lambda frame: summed(frame, age=frame["age"].clip(upper=top))


def split(frame, column, *labels):
    """Divide each count between rows with these labels, unevenly."""
    parts, rest = [], frame[count(frame)]
    for label in labels[:-1]:
        parts.append(frame.assign(**{column: label, count(frame): rest // 3}))
        rest = rest - rest // 3
    return pd.concat([*parts, frame.assign(**{column: labels[-1], count(frame): rest})])


def plus(change):
    return lambda frame: pd.concat([frame, change(frame)])


def records(frame):
    return frame.loc[frame.index.repeat(frame["deaths"]), KEY].reset_index(drop=True)


def census_case(setting, says, change, **options):
    """A census in which each of 12 groups has 700 people in good health, 200 in fair health and 50 in bad health."""

    def spoil(office):
        groups = office.population.query("year == 2001 and age in (0, 65)")[["area_code", "sex", "age"]]
        rows = groups.merge(
            pd.DataFrame({"answer": ["Good", "Fair", "Bad"], "count": [700, 200, 50]}), "cross"
        )
        return saved(office, "health", change(rows), category="answer", healthy="Good")

    def shows(inputs):
        return (inputs.survey.respondents == 950).all() and (inputs.survey.unhealthy == 250).all()

    return Case("layout.answers", setting, says, spoil, shows=shows, **options)


def further_answer(answer, people):
    return plus(lambda rows: rows.query("answer == 'Good'").assign(answer=answer, count=people))


def unknown_fifth(column):
    """Give a fifth of every count an unknown label, so that spreading it gives the counts back."""

    def change(frame):
        return pd.concat([times(frame, 0.8), summed(times(frame, 0.2), **{column: "unknown"})])

    return change


def labelled_once(column):
    def change(frame):
        frame = frame.sort_values([column, *KEY]).astype({column: str})
        return frame.assign(**{column: frame[column].mask(frame[column].duplicated(), "")})

    return change


def titled(title, change=lambda frame: frame):
    return lambda frame: f"{title}\n\n{change(frame).to_csv(index=False)}"


def none_at(query):
    """Make some deaths truly nil, and leave out their rows."""

    def spoil(office):
        office.deaths = office.deaths.assign(
            deaths=office.deaths["deaths"].mask(office.deaths.eval(query), 0)
        )
        return saved(office, "deaths", banded(office.deaths.query("deaths > 0")))

    return spoil


def in_days(frame, unit="days"):
    return frame.assign(unit=frame["age"].map({0: unit}).fillna("years"), age=frame["age"].replace({0: 20}))


def infants_both_ways(frame):
    infants = split(frame.query("age == 0"), "unit", "days", "years")
    return pd.concat([infants, frame.query("age > 0").assign(unit="years")])


def with_causes(*labels, **settings):
    return deaths(lambda frame: split(frame, "cause", *labels), cause="cause", **settings)


def many_causes(office):
    each = records(office.deaths)
    each["cause"] = ["Heart" if row % 2 else f"Cause {row // 2 % 120}" for row in each.index]
    return saved(office, "deaths", each, cause="cause", one_row_per_death=True)


def causes_except(year):
    def spoil(office):
        parts = split(office.deaths.query(f"year != {year}"), "cause", "Cancer", "Heart")
        paths = [office.save("x.csv", parts), office.save("y.csv", office.deaths.query(f"year == {year}"))]
        return {"input": {"deaths": {"path": paths, "cause": "cause"}}}

    return spoil


def over_a_period(frame):
    return summed(frame.query("2000 <= year <= 2002"), year="2000-2002")


def periods(mean=False):
    def spoil(office):
        sections = saved(office, "deaths", over_a_period(office.deaths))
        population = times(over_a_period(office.population), 1 / 3 if mean else 1)
        sections["input"] |= saved(office, "population", population, "p.csv")["input"]
        return sections

    def alike_each_year(frame):
        return pd.concat([frame.query("year == 2001").assign(year=year) for year in set(frame["year"])])

    return after(alike_each_year, spoil)


def region_among_areas(office):
    tables = {
        name: pd.concat([frame, summed(frame.query("area_code != 'B1'"), area_code="A9")])
        for name, frame in (("deaths", office.deaths), ("population", office.population))
    }
    tables["areas"] = pd.concat(
        [office.areas, office.areas.head(1).assign(area_code="A9", area_name="All A")]
    )
    return {"input": {name: office.save(f"all {name}.csv", frame) for name, frame in tables.items()}}


def carried_twice(office):
    """Half of A1 went to A2. The deaths are on the new boundaries already, and the population is on the old."""
    moved = {
        name: frame.query("area_code == 'A1'").assign(area_code="A2")
        for name, frame in (("deaths", office.deaths), ("population", office.population))
    }
    old = summed(pd.concat([office.population, moved["population"].assign(area_code="A1")]))
    for name, frame in moved.items():
        setattr(office, name, summed(pd.concat([getattr(office, name), frame])))
    links = "old_code,new_code,share,year\nA1,A1,0.5,2004\nA1,A2,0.5,2004\n"
    return {"input": {"population": office.save("p.csv", old), "lookup": office.save("links.csv", links)}}


def ranked(office):
    land = country({"P": {f"W{rank}": 9000 for rank in range(1, 9)}})
    office.deaths = times(land.deaths, 1.3 - 0.06 * land.deaths["area_code"].str[1].astype(int))
    office.population, office.areas = land.population, land.areas.assign(deprivation=range(1, 9))
    return {}


def survey(office):
    rows = summed(
        office.population.query("year == 2001 and age >= 15"), age=lambda f: f["age"].clip(upper=25)
    )
    rows = ages(rows.drop(columns="population"), {15: "16-24", 25: "25+"}).query("age != '20'")
    return saved(office, "health", rows.assign(respondents=200, unhealthy=range(20, 20 + len(rows))))


def neighbours(office):
    return saved(office, "neighbours", "area_code,neighbour_code\nA1,A2\nA2,Z9\n")


SQUARES = {code: shapely.box(i, 0, i + 1, 1, ccw=False) for i, code in enumerate(("A1", "A2", "B1"))}


def drawn(properties, **settings):
    def spoil(office):
        features = [
            {"geometry": shape.__geo_interface__, "properties": properties(code)}
            for code, shape in SQUARES.items()
        ]
        content = json.dumps({"features": features})
        return saved(office, "boundaries", content, "x.json", **settings) | {"publish": {"formats": ["html"]}}

    return spoil


def two_layers(office):
    with zipfile.ZipFile(office.folder / "x.zip", "w") as archive:
        for layer in ("new", "old"):
            with shapefile.Writer(office.folder / layer) as writer:
                writer.field("code")
                for code, shape in SQUARES.items():
                    writer.record(code)
                    writer.shape(shape.__geo_interface__)
            for ending in ("shp", "shx", "dbf"):
                archive.write(office.folder / f"{layer}.{ending}", f"{layer}.{ending}")
    return {"input": {"boundaries": "x.zip"}, "publish": {"formats": ["html"]}}


def is_drawn(inputs):
    return sorted(SQUARES, key=lambda code: inputs.boundaries[code]["coordinates"][0][0][0][0]) == list(
        SQUARES
    )


def two_sheets(office):
    with pd.ExcelWriter(out := io.BytesIO()) as book:
        office.deaths.to_excel(book, sheet_name="Final", index=False)
        office.deaths.head(9).to_excel(book, sheet_name="Draft", index=False)
    return saved(office, "deaths", out.getvalue(), "x.xlsx")


def two_frames(office):
    rdata.write_rda(
        office.folder / "x.RData",
        {
            "final": office.deaths.astype({"area_code": object, "sex": object}),
            "draft": office.deaths[["age"]],
        },
    )
    return {"input": {"deaths": "x.RData"}}


def sdmx(multiplier, written):
    def change(frame):
        names = dict(zip(frame, ("REF_AREA", "SEX", "TIME_PERIOD", "AGE", "OBS_VALUE"), strict=True))
        rows = frame.assign(population=frame["population"].map(written)).rename(columns=names)
        rows.insert(0, "DATAFLOW", "X")
        return rows.assign(UNIT_MULT=multiplier).to_csv(index=False, sep=";")

    return people(change)


POLISH = ["Łódź", "Świętochłowice", "Bielsko-Biała"]
ALL_BANDS = {"10, …": ", ".join(map(str, range(10, 95, 5)))}
BY_CAUSE = {"mortality": {"indicators": ["standardised_rate"]}}
CANCER = {"mortality": {"causes": {"Cancer": ["C00-C97"]}, "indicators": ["standardised_rate"]}}


def names(inputs):
    return list(inputs.counts.geography.areas.names)


def deprivation(inputs):
    return inputs.counts.geography.covariates["deprivation"].tolist()


CASES = [
    Case("consistency.carrying", "tables", "fit worse", carried_twice),
    Case(
        "consistency.completeness", "sexes", "no rows for the sex", deaths(lambda f: f.query("sex == 'male'"))
    ),
    Case(
        "consistency.deprivation",
        "most_deprived",
        "live clearly longer",
        ranked,
        shows=lambda inputs: deprivation(inputs) == sorted(deprivation(inputs), reverse=True),
    ),
    Case("consistency.nested_areas", "drop", "total of other areas", region_among_areas, table="areas"),
    Case("consistency.same_people", "bands", "cover different ages", none_at("age == 90"), ALL_BANDS),
    Case(
        "consistency.same_people",
        "scale",
        "too small for the deaths",
        people(lambda f: times(f, 0.001), decimal="."),
    ),
    Case("consistency.same_people", "scale", "far too few", deaths(lambda f: times(f, 0.001), decimal=".")),
    Case("cube.causes", "max_years", "only a total", with_sections(causes_except(1999), **BY_CAUSE)),
    Case("cube.causes", "by_cause", "only a total", with_sections(causes_except(2001), **BY_CAUSE)),
    Case(
        "cube.shared_bands",
        "open_age",
        "ages end at 75",
        after(ending_at(75), people(lambda f: ages(f, {75: "75+"}))),
    ),
    Case("cube.survey", "labels", "do not nest", survey, shows=lambda inputs: inputs.survey.ages == (15, 25)),
    Case("cube.unknowns", "unknown_age", "unknown age", people(unknown_fifth("age"), unknown_age="drop")),
    Case("files.calendar_years", "years", "do not make up", with_sections(periods(), period={"years": 1})),
    Case(
        "files.parts_of_years",
        "keep",
        "more than once in a year",
        people(
            lambda f: pd.concat(
                [
                    f.assign(year=f["year"].astype(str) + "-07-01"),
                    times(f, 0.99).assign(year=f["year"].astype(str) + "-01-01"),
                ]
            )
        ),
    ),
    Case(
        "files.parts_of_years",
        "drop",
        "periods that overlap",
        deaths(
            plus(
                lambda f: (
                    split(f, "q", *"1234")
                    .assign(year=lambda parts: parts["year"].astype(str) + "Q" + parts["q"])
                    .drop(columns="q")
                )
            )
        ),
    ),
    Case(
        "files.skipped_years",
        "period.skip_years",
        "cannot leave out",
        with_sections(periods(), period={"skip_years": [2000]}),
    ),
    Case("formats.r_data", "sheet", "has the data frames", two_frames, {"…": "final"}),
    Case("formats.sdmx", "scale", "not a power of ten", sdmx("thousands", lambda n: f"{n / 1000:.4f}")),
    Case(
        "formats.sdmx",
        "decimal",
        "cannot be applied",
        sdmx(3, lambda n: f"{n / 1000:.3f}".replace(".", ",") if n >= 1000 else f"{n:.0f}e-3"),
        {'decimal = "." or ': ""},
    ),
    Case(
        "formats.western",
        "encoding",
        "does not read like",
        areas(lambda f: f.assign(area_name=POLISH).to_csv(index=False).encode("cp1250")),
        shows=lambda inputs: names(inputs) == POLISH,
    ),
    Case("formats.workbook", "sheet", "any of the sheets", two_sheets, {"…": "Final"}),
    Case("geography.areas", "distinct", "is repeated", areas(plus(lambda f: f))),
    Case(
        "geography.areas",
        "columns",
        "no column deprivation",
        areas(lambda f: f.assign(X=[3, 1, 2]), most_deprived="lowest"),
        {"Heading": "X"},
        shows=lambda inputs: deprivation(inputs) == [-3, -1, -2],
    ),
    Case(
        "geography.areas",
        "columns",
        "looks like one",
        areas(lambda f: f.assign(**{"IMD score": [30.5, 10, 20]})),
        shows=lambda inputs: deprivation(inputs) == [30.5, 10, 20],
    ),
    Case(
        "geography.boundaries",
        "unknown_area",
        "not an area",
        neighbours,
        shows=lambda inputs: inputs.neighbours.tolist() == [[0, 1]],
    ),
    Case(
        "geography.levels",
        "formats",
        "Excel allows",
        with_sections(
            areas(lambda f: f.assign(area_name=["n" * 40_000, "b", "c"])),
            publish={"formats": ["csv", "xlsx"]},
        ),
    ),
    Case(
        "geography.maps.matching",
        "columns",
        "no property",
        drawn(lambda code: {"KOD": code}, columns={"area_code": "id"}),
        {"…": "KOD"},
        shows=is_drawn,
    ),
    Case("geography.maps.matching", "layer", "several layers", two_layers, {"…": "new"}, shows=is_drawn),
    Case(
        "geography.maps.matching",
        "columns",
        "could each be",
        drawn(lambda code: {"own": code, "next": {"A1": "A2", "A2": "B1", "B1": "A1"}[code]}),
        {"…": "own"},
        shows=is_drawn,
    ),
    Case(
        "layout.age_units",
        "labels",
        "unit of an age",
        deaths(
            lambda f: (
                in_days(f)
                .replace({"unit": {"years": "1", "days": "2"}})
                .assign(age=f["age"].replace({0: 11}))
            ),
            age_unit="unit",
        ),
    ),
    Case("layout.age_units", "repeats", "infants both", deaths(infants_both_ways, age_unit="unit")),
    Case(
        "layout.column_account",
        "ignore",
        "every row counts",
        deaths(lambda f: records(f).assign(married=lambda r: r.index % 3), one_row_per_death=True),
    ),
    Case("layout.column_account", "weight", "a weight", deaths(lambda f: times(f, 0.5).assign(weight=2))),
    Case(
        "layout.column_meanings",
        "weight",
        "a weight",
        deaths(lambda f: times(f, 0.25).assign(**{'Peso "final"': 4})),
    ),
    Case("layout.column_meanings", "ignore", "a weight", people(lambda f: f.assign(weight=2))),
    Case(
        "layout.column_meanings",
        "sum_over",
        "total beside its parts",
        deaths(
            lambda f: pd.concat([f.assign(place="Total"), split(f, "place", "Home", "Hospital")]),
            repeats="sum",
        ),
    ),
    Case(
        "layout.column_meanings",
        "scale",
        "unit of the counts",
        people(lambda f: times(f, 0.001).assign(unit="Thousands"), decimal="."),
    ),
    Case(
        "layout.column_meanings",
        "keep",
        "unit of the counts",
        deaths(
            lambda f: pd.concat([f.assign(unit="Number"), times(f, 0.1).assign(unit="Percent")]),
            repeats="sum",
        ),
        {"…": "Number"},
    ),
    Case(
        "layout.column_meanings",
        "age_unit",
        "unit of age",
        deaths(lambda f: in_days(records(f)), one_row_per_death=True),
    ),
    Case(
        "layout.column_meanings",
        "keep",
        "a status",
        deaths(
            lambda f: pd.concat([records(f).assign(state="ok"), records(f).head(40).assign(state="deleted")]),
            one_row_per_death=True,
        ),
        {"…": "ok"},
    ),
    Case(
        "layout.column_meanings",
        "keep",
        "a status",
        deaths(
            lambda f: pd.concat([records(f).assign(kind="A"), records(f).iloc[::30].assign(kind="Z")]),
            one_row_per_death=True,
        ),
        {"…": "A"},
    ),
    Case(
        "layout.column_meanings",
        "keep",
        "a status",
        deaths(
            lambda f: pd.concat([records(f).assign(status="A"), records(f).iloc[::2].assign(status="Z")]),
            one_row_per_death=True,
        ),
        {"…": "A"},
    ),
    Case(
        "layout.column_meanings",
        "columns",
        "a second date",
        deaths(
            lambda f: records(f).assign(
                died=lambda r: r["year"], year=lambda r: r["year"] + (r.index % 9 == 0) * (r["year"] < 2003)
            ),
            one_row_per_death=True,
        ),
    ),
    Case(
        "layout.column_meanings",
        "columns",
        "a second place",
        deaths(
            lambda f: records(f).assign(
                lived=lambda r: r["area_code"],
                area_code=lambda r: r["area_code"].mask(r.index % 9 == 0, "B1"),
            ),
            one_row_per_death=True,
        ),
    ),
    Case(
        "layout.definitions", "counted", "but says that", people(titled("Mid-year population"), counted="end")
    ),
    Case(
        "layout.description",
        "scale",
        "not in ones",
        people(titled("Population in thousands", lambda f: times(f, 0.001)), decimal="."),
    ),
    Case(
        "layout.description",
        "unknown_age",
        "drop leaves out",
        people(unknown_fifth("age"), drop={"age": "unknown"}),
    ),
    Case(
        "layout.headings",
        "keep",
        "takes no setting",
        with_sections(deaths(lambda f: f, sex="male"), method={"sexes": ["male"]}),
    ),
    Case(
        "layout.headings",
        "columns",
        "could each be",
        deaths(lambda f: f.assign(Deaths=f["deaths"] * 2).rename(columns={"deaths": "DEATHS"})),
    ),
    Case(
        "layout.headings",
        "columns",
        "has no column",
        deaths(lambda f: f.rename(columns={"area_code": "Gemeinde"})),
        {"Heading": "Gemeinde"},
    ),
    Case(
        "layout.total_rows",
        "drop",
        "looks like their total",
        deaths(
            lambda f: pd.concat([split(f, "a b", "x", "y"), times(f, 1.004).assign(**{"a b": "z"})]),
            sum_over="a b",
        ),
    ),
    Case(
        "layout.total_rows",
        "keep",
        "do not add up",
        deaths(lambda f: pd.concat([f.assign(c="Total"), split(times(f, 0.5), "c", "x", "y")]), sum_over="c"),
    ),
    Case(
        "layout.values",
        "scale",
        "counts are scaled",
        people(
            lambda f: times(f, 0.001).rename(columns={"population": "Population (thousands)"}), decimal="."
        ),
    ),
    Case(
        "layout.values",
        "labels",
        "weight is not a number",
        deaths(lambda f: times(f, 1 - f.index % 2 / 2).assign(w=["", "2"] * (len(f) // 2)), weight="w"),
    ),
    Case("plausibility.person_years", "scale", "yearly mean", periods(mean=True)),
    Case("sums.keys", "fill_down", "year is blank", deaths(labelled_once("year"))),
    Case("sums.keys", "unknown_sex", "unknown sex", people(unknown_fifth("sex"))),
    Case(
        "sums.keys", "unknown_area", "unknown area", people(plus(lambda f: f.head(3).assign(area_code="Z9")))
    ),
    Case(
        "sums.keys",
        "labels",
        "not male, female",
        deaths(lambda f: f.replace({"sex": {"male": "0", "female": "1"}})),
    ),
    Case("sums.keys", "labels", "age is a date", deaths(lambda f: banded(f, a1="01-Apr"))),
    Case("sums.keys", "labels", "not a whole age", deaths(lambda f: banded(f, a0="Babies"))),
    Case(
        "sums.nesting",
        "labels",
        "where none starts",
        after(
            lambda f: summed(times(f, 1 - 0.6 * f["age"].isin([20, 25])), age=f["age"].replace({25: 20})),
            deaths(lambda f: banded(f, a20="20 to 29")),
        ),
    ),
    Case(
        "sums.nesting",
        "labels",
        "1-4 is missing",
        after(
            lambda f: summed(f, age=f["age"].replace({1: 0})).pipe(
                lambda g: times(g, 1 - 0.7 * (g["age"] == 0))
            )
        ),
    ),
    Case(
        "sums.nesting",
        "drop",
        "bands overlap",
        deaths(
            lambda f: pd.concat([banded(f), summed(times(f.query("age >= 65"), 2), age="65 years and over")])
        ),
    ),
    Case(
        "sums.nesting",
        "open_age",
        "do not nest",
        with_sections(
            people(lambda f: banded(summed(f, age=f["age"].replace({85: 80})), a80="80 to 89")),
            method={"open_age": 85},
        ),
    ),
    Case(
        "sums.nesting",
        "open_age",
        "below open_age",
        with_sections(people(lambda f: banded(ending_at(80)(f), a80="80+")), method={"open_age": 85}),
    ),
    Case("sums.nesting", "labels", "is not open", people(lambda f: banded(f, a90="90 to 94 years"))),
    Case("sums.nesting", "bands", "some were to be", none_at("age == 70"), ALL_BANDS),
    Case("sums.sums", "repeats", "repeated row", deaths(lambda f: split(f, "c", "x", "y").drop(columns="c"))),
    Case("sums.sums", "sum_over", "repeated row", deaths(lambda f: split(f, "état civil", "x", "y"))),
    Case(
        "table.cause_labels",
        "drop",
        "share some ICD-10",
        with_sections(
            deaths(
                lambda f: pd.concat(
                    [
                        split(f, "cause", "C00-C97", "I00-I99"),
                        (f.assign(cause="I20-25", deaths=f["deaths"] // 5)),
                    ]
                ),
                cause="cause",
            ),
            **BY_CAUSE,
        ),
    ),
    census_case("labels", "the answer is blank", further_answer("", 30)),
    census_case("labels", "may mean that there was no answer", further_answer("Health not stated", 30)),
    census_case(
        "labels", "stands in place of", lambda f: f.assign(answer=f["answer"].mask(f.index == 3, "Godo"))
    ),
    census_case("drop", "equals the sum of others", further_answer("Residents", 950)),
    census_case("drop", "do not add up", further_answer("Total", 2000), fill={"…": "Total"}),
    Case(
        "table.cause_labels",
        "labels",
        "groups ICD-10 codes",
        with_sections(with_causes("Cancer", "Heart"), **CANCER),
        {'"…" = "…"': 'Cancer = "C00-C97", Heart = "I00-I99"'},
    ),
    Case(
        "table.cause_labels", "labels", "ICD-9", with_sections(with_causes("C34", "I21", "E953"), **BY_CAUSE)
    ),
    Case(
        "table.cause_labels",
        "labels",
        "is the most",
        with_sections(many_causes, **BY_CAUSE),
        {'"…" = "…"': '"Cause 7" = "Heart"'},
    ),
    Case(
        "table.cells",
        "labels",
        "is suppressed",
        deaths(lambda f: f.astype({"deaths": str}).replace({"deaths": {"0": "."}})),
    ),
    Case(
        "table.cells",
        "labels",
        "is suppressed",
        deaths(lambda f: f.astype({"deaths": str}).replace({"deaths": {"0": "[z]"}})),
    ),
    Case(
        "table.cells",
        "decimal",
        "is ambiguous",
        people(
            lambda f: f.assign(population=f["population"].map("{:,.0f}".format).str.replace(",", ".")).to_csv(
                index=False, sep=";"
            )
        ),
        {'decimal = "." or ': ""},
    ),
]
