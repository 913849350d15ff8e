import pandas as pd
import pytest

from countries import country
from published import first_release
from wardlife.api.modelling import model_tables, modelled_life_expectancy
from wardlife.config import load_config
from wardlife.core.errors import InputError


@pytest.fixture
def data():
    made = country()
    made.areas["deprivation"] = [3.0, 1, 4, 1, 5, 9, 2, 6]
    return made


@pytest.fixture
def frame(data):
    return data.deaths.merge(data.population).query("2000 <= year <= 2002")


def test_shuffled_frames_give_the_tables_of_a_release(data, frame, tmp_path):
    sections = {
        "models": {"run": ["hierarchical"], "covariates": ["deprivation"]},
        "aggregation": {"exclude": ["A2"]},
        "method": {"sexes": ["male", "female"]},
        "simulation": {"replicates": 0},
    }
    release = first_release(load_config(data.write(tmp_path, **sections)), 2001).tables
    shuffled = frame.sample(frac=1, random_state=0)
    tables = model_tables(shuffled, areas=data.areas[::-1], covariates="deprivation", exclude=["A2"])
    assert set(tables) == {"modelled", "internal/modelled", "hierarchical_fit", "covariate_effects"}
    for name, table in tables.items():
        pd.testing.assert_frame_equal(table, release[name].frame, check_exact=True)


def test_sex_year_and_parents_are_optional(frame):
    summed = frame.groupby(["area_code", "age"], as_index=False)[["deaths", "population"]].sum()
    result = modelled_life_expectancy(summed)
    assert list(result["sex"]) == ["persons"] * 8
    assert result["life_expectancy"].between(70, 85).all()


def test_a_year_of_lost_deaths_is_withheld(frame):
    lost = frame.assign(
        deaths=frame["deaths"].mask((frame["area_code"] == "B1") & (frame["year"] == 2001), 0)
    )
    with pytest.warns(UserWarning, match="2001"):
        result = modelled_life_expectancy(lost).set_index("area_code")
    assert set(result.loc["B1", "flags"]) == {"modelled;deaths_missing"}
    assert result["life_expectancy"].count() == 14


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f, a: (f, {"model": "bayes"}), "'bayes' is not a model"),
        (lambda f, a: (f, {"covariates": ["income"]}), "needs one column named 'income'"),
        (lambda f, a: (f, {"areas": a, "covariates": ["area_name"]}), "blank or not a number"),
        (lambda f, a: (f, {"covariates": ["year"]}), "more than one parent or value"),
        (lambda f, a: (f, {"areas": a[1:]}), r"has no row(.|\n)*A1"),
        (lambda f, a: (f, {"exclude": "Z9"}), "'Z9' is neither"),
        (lambda f, a: (f, {"areas": a, "exclude": ["P1", "P2"]}), "every area is withheld"),
        (lambda f, a: (f.replace({"male": "X"}), {}), "sex must be one of"),
        (lambda f, a: (f.query("area_code != 'A1' or sex != 'male'"), {}), r"every sex(.|\n)*A1, sex male"),
        (lambda f, a: (f.replace({"A2": "Total"}), {}), "'Total' is a total"),
        (lambda f, a: (f.drop(columns="area_code"), {}), "needs one column named 'area_code'"),
    ],
)
def test_bad_input_is_refused(data, frame, change, message):
    changed, options = change(frame, data.areas)
    with pytest.raises(InputError, match=message):
        modelled_life_expectancy(changed, **options)
