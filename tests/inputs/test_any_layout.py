"""One set of counts, in any layout, language, order and format and with any totals, is read rightly or is refused."""

import csv
import gzip
import io
import warnings
from collections import Counter
from dataclasses import dataclass
from random import Random

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import wardlife
from countries import country
from wardlife.core.errors import InputError

KEY = ["area_code", "sex", "year", "age"]
YEARS = (2001, 2002)
CODES = (
    {"P1": ("A1", "A2"), "P2": ("B1", "B2", "B3")},
    {"01": ("0114", "0115", "0117"), "03": ("0305", "0319")},
    {"E09000001": ("E05000026", "E05000027"), "E09000002": ("E05000030", "E05000031")},
)


@dataclass(frozen=True)
class Language:
    headings: str
    """Those of the area, sex, year, age, deaths and population."""
    sexes: tuple
    ages: tuple[str, str, str]
    """The forms of the first band, of an ordinary one and of the last."""
    total: str
    title: str


LANGUAGES = (
    Language(
        "area_code,sex,year,age,deaths,population", ("male", "female"), ("0", "{}", "{}"), "Total", "Table 1"
    ),
    Language(
        "Ward Code,Gender,Year,Age group,Count,Count",
        ("M", "F"),
        ("<1", "{:02}-{:02}", "{}+"),
        "All",
        "By age, sex and ward",
    ),
    Language(
        "geo,sex,TIME_PERIOD,age,OBS_VALUE,OBS_VALUE",
        (1, 2),
        ("Y_LT1", "Y{}-{}", "Y_GE{}"),
        "TOTAL",
        "Last update 2004",
    ),
    Language(
        "Code,Geschlecht,Jahr,Altersgruppe,Gestorbene,Einwohner",
        ("männlich", "weiblich"),
        ("unter 1 Jahr", "{} bis {} Jahre", "{} und älter"),
        "Insgesamt",
        "Gemeinden; Deutschland",
    ),
    Language(
        "Commune,Sexe,Année,Âge,Décès,Population",
        ("H", "F"),
        ("Moins de 1 an", "{} à {} ans", "{} ans ou plus"),
        "Ensemble",
        "Par sexe et âge",
    ),
    Language(
        "Comuna,Sexo,Año,Edad,Defunciones,Población",
        ("H", "M"),
        ("Menos de 1 año", "De {} a {} años", "{} y más años"),
        "Total",
        "Por edad, sexo",
    ),
    Language(
        "Kommun,Kön,År,Ålder,Döda,Folkmängd",
        ("män", "kvinnor"),
        ("0 år", "{}-{} år", "{}+ år"),
        "totalt",
        "Efter region, ålder och kön",
    ),
)
UNNAMED = {"area_code": ("K04", "00"), "sex": ("9", "3", "Q"), "age": ("999", "-1", "X"), "year": ("0",)}
"""Labels for a total that do not say what it is."""


class Saving:
    """One random way of saving a table. `choices` describes it, and `settings` are those that a user would need."""

    def __init__(self, random, name, parents):
        self.random, self.name, self.parents, self.choices, self.settings = random, name, parents, [], {}
        self.language = random.choice(LANGUAGES)
        self.format = self.pick("format", "csv", "csv", "csv", "parquet", "xlsx", "frame")
        self.is_sheet = self.format in ("csv", "xlsx")

    def pick(self, what, *options):
        self.choices.append(f"{what}={(chosen := self.random.choice(options))!r}")
        return chosen

    def perhaps(self, what, chance=0.25):
        chosen = self.random.random() < chance
        self.choices += [what] * chosen
        return chosen

    def labelled(self, rows):
        first, band, last = self.language.ages
        ages = {age: band.format(age, max(age + 4 - (age == 1), 0)) for age in set(rows["age"])}
        is_deaths = self.name == "deaths"
        year = self.pick(
            "year", "{}", "{}", "{}", "{}-07-01", "30.06.{}", "{}-12-31" if is_deaths else "Mid-{}"
        )
        return rows.assign(
            sex=rows["sex"].map(dict(zip(("male", "female"), map(str, self.language.sexes), strict=True))),
            age=rows["age"].map(ages | {0: first, 90: last.format(90)}),
            year=rows["year"].map(year.format),
        )

    def with_totals(self, rows):
        keys = [name for name in rows if name != "n"]

        def add(chosen, **labels):
            return pd.concat([rows, chosen.assign(**labels).groupby(keys, as_index=False, sort=False).sum()])

        areas, ages = set(rows["area_code"]), list(dict.fromkeys(rows["age"]))
        if self.perhaps("subtotal of ages", 0.15):
            rows = add(rows[rows["age"].isin(ages[-6:])], age="65+")
        if self.perhaps("parents"):
            prefix = self.pick("prefix", "", "", "R")
            parents = {area: prefix + parent for parent, members in self.parents.items() for area in members}
            rows = add(rows, area_code=rows["area_code"].map(parents))
        for key in keys:
            if self.perhaps(f"total of {key}", 0.1 if key == "year" else 0.3):
                label = self.pick(
                    "label",
                    self.language.total,
                    self.language.total,
                    self.random.choice(UNNAMED.get(key, ("Z",))),
                )
                parts = rows[rows[key].isin({"area_code": areas, "age": ages}.get(key, rows[key]))]
                rows = add(parts, **{key: label})
        return rows

    def divided(self, rows):
        """Split each count by a further column."""
        some = np.random.default_rng(self.random.randrange(99)).binomial(rows["n"], 0.3)
        self.settings["sum_over"] = "Civil"
        return pd.concat([rows.assign(n=some, Civil="a"), rows.assign(n=rows["n"] - some, Civil="b")])

    def records(self, rows):
        self.settings["one_row_per_death"] = True
        rows = rows.loc[rows.index.repeat(rows["n"]), KEY]
        if self.perhaps("dates of death", 0.5):
            form = self.pick("date", "{}-{:02}-{:02}", "{2}/{1}/{0}", "{1}/{2}/{0}", "{}{:02}{:02}")
            year = rows["year"].str.extract(r"(20\d\d)")[0]
            rows["year"] = [
                form.format(y, self.random.randint(1, 12), self.random.randint(1, 28)) for y in year
            ]
        return rows

    def arranged(self, truth):
        """Return the table as one or more blocks: pairs of the labels above a frame, and the frame."""
        rows = self.labelled(truth.rename(columns={self.name: "n"}).astype({"n": int}))
        layouts = ["long", "long", "long"] + ["records"] * (self.name == "deaths" and self.format != "frame")
        layouts += ["age", "age", "year", "sex", "area_code"] * (self.format != "frame") + [
            "blocks"
        ] * 2 * self.is_sheet
        layout = self.pick("layout", *layouts)
        if layout == "records":
            rows = self.records(rows)
        else:
            if (self.name == "deaths" or self.format != "frame") and self.perhaps("divided", 0.2):
                rows = self.divided(rows)
            rows = self.with_totals(rows)
        if layout == "long" and self.name == "deaths" and self.perhaps("no zeros"):
            rows = rows[rows["n"] > 0]
        if self.perhaps("shuffled", 0.5):
            rows = rows.sample(frac=1, random_state=self.random.randrange(99))
        block, across = None, layout if layout in KEY else None
        if layout == "blocks":
            block, across = self.pick("block", "sex", "year"), self.pick("across", "age", "area_code", None)
        if across:
            order = list(dict.fromkeys(rows[across]))
            rows = rows.pivot(
                index=[name for name in rows if name not in ("n", across)], columns=across, values="n"
            )
            rows = rows[order].reset_index()
        if self.perhaps("constant column"):
            rows.insert(0, "Source", "Register")
        if "area_code" in rows and self.perhaps("column that follows"):
            rows.insert(0, "Zone", "z" + rows["area_code"].str[:2])
        if not across and self.perhaps("row numbers", 0.15):
            rows.insert(0, "ID", range(1, len(rows) + 1))
        if not across and self.perhaps("columns shuffled"):
            rows = rows[self.random.sample(list(rows), rows.shape[1])]
        *keys, deaths, population = self.language.headings.split(",")
        headings = dict(zip(KEY, keys, strict=True)) | {"n": deaths if self.name == "deaths" else population}
        self.choices.append(self.language.headings)
        if not block:
            return [([], rows.rename(columns=headings))]
        return [
            ([headings[block], label], own.drop(columns=block).rename(columns=headings))
            for label, own in rows.groupby(block, sort=False)
        ]

    def cells(self, blocks):
        lines = [[self.language.title], []] * self.perhaps("title", 0.5)
        for above, frame in blocks:
            lines += (
                [above] * bool(above)
                + [list(frame), *frame.astype(object).to_numpy().tolist()]
                + [[]] * bool(above)
            )
        return lines + [[], ["Source: a, b"], ["1. Note"]] * self.perhaps("footnotes")

    def content(self, blocks):
        out = io.BytesIO()
        if self.format == "parquet":
            blocks[0][1].to_parquet(out, index=False)
        elif self.format == "xlsx":
            book = openpyxl.Workbook()
            for line in self.cells(blocks):
                book.active.append(line)
            book.save(out)
        else:
            text, mark = io.StringIO(), self.pick("thousands", "", "", "", ",", ".", " ")
            writer = csv.writer(
                text,
                delimiter=self.pick("delimiter", *",;\t|"),
                lineterminator=self.pick("end", "\n", "\r\n", "\r"),
                quoting=self.pick("quoting", csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
            )
            for line in self.cells(blocks):
                writer.writerow(
                    f"{cell:,}".replace(",", mark) if isinstance(cell, int) else cell for cell in line
                )
            encoded = text.getvalue().encode(self.pick("encoding", "utf-8", "utf-8-sig", "utf-16", "cp1252"))
            return gzip.compress(encoded) if self.perhaps("gzip", 0.1) else encoded
        return out.getvalue()


def trial(office, seed):
    """Save one table in a random way and read it. Returns the choices made, and the refusal if there was one."""
    random = Random(seed)
    parents, name = random.choice(CODES), random.choice(["deaths", "deaths", "population"])
    scale = random.choice([3_000, 12_000])
    sizes = {
        parent: {area: random.randint(scale // 3, 3 * scale) for area in own}
        for parent, own in parents.items()
    }
    land = country(sizes, YEARS, seed)
    office.deaths, office.population, office.areas = land.deaths, land.population, land.areas
    office.population["population"] += np.random.default_rng(seed).integers(0, 20, len(land.population))
    saving = Saving(random, name, parents)
    blocks = saving.arranged(getattr(office, name))
    try:
        if saving.format == "frame":
            check_frame(office, name, blocks[0][1], saving)
            return saving, None
        source = {"path": office.save(f"saved.{saving.format}", saving.content(blocks)), **saving.settings}
        counts = office.read(input={name: source}, period={"years": 2, "max_years": 2}).counts
    except InputError as refusal:
        return saving, refusal
    for table in ("deaths", "population"):
        assert_array_equal(
            getattr(counts, table), office.cube(getattr(office, table)), f"{seed}: {saving.choices}"
        )
    return saving, None


def check_frame(office, name, frame, saving):
    """Join a frame to the other table. The result has the population's labels, so its rows are matched by count."""
    frames = {"deaths": office.deaths, "population": office.population, name: frame}
    with warnings.catch_warnings(action="ignore"):
        joined = wardlife.join_counts(frames["deaths"], frames["population"], open_age=85)
    expected = zip(office.cube(office.deaths).ravel(), office.cube(office.population).ravel(), strict=True)
    assert Counter(zip(joined["deaths"], joined["population"], strict=True)) == Counter(expected), (
        saving.choices
    )


@pytest.mark.slow
def test_any_way_of_saving_gives_the_same_counts_or_a_refusal(office):
    refused = [seed for seed in range(50) if trial(office, seed)[1]]
    assert len(refused) < 15


def test_a_region_in_a_frame_of_population_is_not_joined_as_an_area(office):
    region = (
        office.population.query("area_code != 'B1'").assign(area_code="P1").groupby(KEY, as_index=False).sum()
    )
    with pytest.raises(InputError, match="P1 equals A1, A2"):
        wardlife.join_counts(office.deaths, pd.concat([office.population, region]))
