import pandas as pd
import pytest

from countries import country, write_config
from wardlife.config import load_config
from wardlife.config.inputs import Input
from wardlife.core.errors import InputError
from wardlife.inputs import read_inputs
from wardlife.inputs.files.sources import open_table
from wardlife.inputs.findings import Findings
from wardlife.inputs.table.contract import DEATHS


class Office:
    """A small country whose tables a test changes, or replaces with files of its own, before reading them."""

    def __init__(self, folder):
        made = country({"P1": {"A1": 40000, "A2": 9000}, "P2": {"B1": 20000}})
        self.folder, self.deaths, self.population, self.areas = (
            folder,
            made.deaths,
            made.population,
            made.areas,
        )

    def save(self, name, content, **options):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False, **options)
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    def config(self, **sections):
        self.deaths.to_parquet(self.folder / "deaths.parquet", index=False)
        self.population.to_parquet(self.folder / "population.parquet", index=False)
        self.save("areas.csv", self.areas)
        return write_config(self.folder, **sections)

    def read(self, year=2001, **sections):
        return read_inputs(load_config(self.config(**sections)), year)

    def refusal(self, year=2001, **sections):
        with pytest.raises(InputError) as caught:
            self.read(year, **sections)
        return str(caught.value)

    def warnings(self, **sections):
        return "\n".join(map(str, self.read(**sections).warnings))

    def opened(self, source, contract=DEATHS):
        """One table alone, and all that opening it found."""
        found = Findings()
        sources = Input(deaths=source, population="p", areas="a").deaths
        return open_table(contract, sources, self.folder, found), found

    def totals(self, source):
        """Deaths under each label of a year."""
        table, found = self.opened(source)
        assert not found.problems
        return table.totals

    def account(self, source):
        return "\n".join(self.opened(source)[1].descriptions["deaths"])

    def problems(self, source, contract=DEATHS):
        return "\n".join(map(str, self.opened(source, contract)[1].problems))

    @staticmethod
    def cube(frame, open_age=85):
        """What a table in five-year bands should give, worked out with pandas."""
        column, key = frame.columns[-1], ["area_code", "sex", "year", "age"]
        sums = frame.assign(age=frame["age"].clip(upper=open_age)).groupby(key)[column].sum()
        axes = [sorted(set(frame["area_code"])), ["male", "female"], sorted(set(frame["year"]))]
        axes.append([0, 1, *range(5, open_age + 1, 5)])
        full = sums.reindex(pd.MultiIndex.from_product(axes), fill_value=0)
        return full.to_numpy(float, copy=True).reshape([len(axis) for axis in axes])

    @staticmethod
    def band(age):
        return {0: "<1", 1: "1-4", 90: "90+"}.get(age, f"{age}-{age + 4}")

    def wide(self, frame):
        """With ages across the columns."""
        table = frame.pivot(index=["area_code", "sex", "year"], columns="age", values=frame.columns[-1])
        return table.astype(int).rename(columns=self.band).reset_index()


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path)
