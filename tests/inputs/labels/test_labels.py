import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from wardlife.inputs.labels import labels
from wardlife.inputs.layout.numbers import parse_numbers

AGES = {
    "0": ["<1", "Under 1", "Y_LT1", "under 1 year", "0 years", "Age 0", "0.0", "0.000E+00"],
    "1-4": ["01-04", "Aged 1 to 4", "Y1-4", "1 – 4", "1_4", "[1,5)", "(0, 4]", "[1.0, 5.0)", "1 to under 5"],
    "0-4": ["Under 5", "00-04", "(-0.001, 4.0]", "[0,4]"],
    "85+": [
        "85+",
        "85 and over",
        "Y_GE85",
        "85 plus",
        ">=85",
        "[85.0, inf)",
        "[85,Inf)",
        "(84, 200]",
        "85+ years",
        "Aged 85 years or older",
    ],
}


def test_ages():
    for meaning, texts in AGES.items():
        assert [str(labels.age_of(text)) for text in texts] == [meaning] * len(texts)
    for meaning, texts in {
        labels.ALL_AGES: ["All Ages", "TOTAL", "all"],
        labels.UNKNOWN_AGE: ["", "Not stated", "UNK", "999"],
        labels.UNREADABLE: ["01-Apr", "4-1", "2.5", "-1", "200", "Over 85", ">85", "Total 0-15", "3 months"],
    }.items():
        assert [labels.age_of(text).first for text in texts] == [meaning] * len(texts)


def test_sexes_and_years():
    texts = ["M", "Males", "1", "women", "2.0", "All persons", "Total", "U", "0", "3", "-1"]
    assert list(map(labels.sex_of, texts)) == [0, 0, 0, 1, 1, 2, 2, 3, -1, -1, -1]
    texts = [
        "2001",
        "2001.0",
        "Mid-2001",
        "2001-03-04",
        "04/03/2001",
        "2001-03",
        "2001/02",
        "2001-2003",
        "01",
    ]
    assert list(map(labels.year_of, texts)) == [2001] * 5 + [labels.UNREADABLE] * 4


@pytest.mark.parametrize(
    ("delimiter", "texts", "values"),
    [
        (",", ["1,234", "56"], [1234, 56]),
        (",", ["1,234", "5600"], [np.nan, 5600]),
        (",", ["2.125", "56"], [2.125, 56]),
        (",", ["1.234", "956"], [np.nan, 956]),
        (",", ["1.234", "956.5"], [1.234, 956.5]),
        (",", ["1,234", "2,345", "3,456", "4,567", "5,678", "8,42"], [np.nan] * 5 + [8.42]),
        (",", ["3.605E+02", "1e-1"], [360.5, 0.1]),
        (";", ["1,234", "56"], [np.nan, 56]),
        (";", ["1.234", "56"], [np.nan, 56]),
        (";", ["1,234", "0,5"], [1.234, 0.5]),
        (";", ["1.234", "0,5"], [1234, 0.5]),
        (";", ["1.234", "1.234.567"], [1234, 1234567]),
        (";", ["1,234", "0,5", "0.5"], [np.nan, 0.5, 0.5]),
        (
            "\t",
            ["1 234", "1\u00a0234,5", "1'234", "1e3", "12 34", "1,2,3", ""],
            [1234, 1234.5, 1234, 1000] + [np.nan] * 3,
        ),
    ],
)
def test_numbers_are_read_only_where_the_file_settles_them(delimiter, texts, values):
    assert_array_equal(parse_numbers(pa.array(texts), None, delimiter)[0], values)


def test_a_stated_decimal_mark_is_obeyed():
    assert_array_equal(parse_numbers(pa.array(["1,234", "1.234", "1.5"]), ",", ";")[0], [1.234, 1234, np.nan])
