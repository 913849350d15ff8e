"""A table's declaration says how it is protected, and nothing can be published without one."""

import numpy as np
import pandas as pd
import pytest

from wardlife.core.columns import BAND, FLAGS, KEY, Deaths, Figure, Label
from wardlife.core.tables import Basis, TableSpec, positions_in
from wardlife.disclosure.rounding import round_columns
from wardlife.disclosure.rules import Internal, KeepSafeAges, NoNumbers, RoundFigures

FIGURE = {"value": Figure("A figure."), **FLAGS}


@pytest.mark.parametrize(
    ("name", "declared", "message"),
    [
        ("trial", {"columns": FIGURE}, "disclosure"),
        ("trial", {"columns": FIGURE, "disclosure": None}, "needs a disclosure rule"),
        ("trial", {"columns": FIGURE, "disclosure": Internal()}, "needs a disclosure rule"),
        ("trial", {"columns": FIGURE, "disclosure": NoNumbers()}, "needs a disclosure rule"),
        (
            "trial",
            {"columns": {**BAND, "died": Deaths("")}, "disclosure": KeepSafeAges()},
            "needs a disclosure rule",
        ),
        ("internal/trial", {"columns": FIGURE, "disclosure": RoundFigures()}, "needs a disclosure rule"),
        ("trial", {"columns": {"died": "Deaths."}, "disclosure": RoundFigures()}, "each column"),
        ("trial", {"columns": {"value": Figure("")}, "disclosure": RoundFigures()}, "and flags"),
    ],
)
def test_a_table_cannot_be_declared_without_saying_how_it_keeps_the_promises(name, declared, message):
    with pytest.raises(TypeError, match=message):
        TableSpec(name, "A trial.", key=KEY, **declared)


def test_rounding_follows_the_declaration_and_refuses_a_number_that_is_not_declared():
    columns = {
        "a": Figure("", decimals=2),
        "b": Figure("", digits=3),
        "c": Deaths("", decimals=None),
        "d": Label(""),
    }
    spec = TableSpec("trial", "", key={}, columns=columns, disclosure=RoundFigures(), basis=Basis.OTHER)
    frame = pd.DataFrame({"a": [1.2345], "b": [0.00123456], "c": [2.375], "d": [4]})
    assert round_columns(spec, frame).iloc[0].tolist() == [1.23, 0.00123, 2.375, 4]
    with pytest.raises(TypeError, match="the column d of trial"):
        round_columns(spec, frame.assign(d=4.25))


def test_rows_are_matched_on_every_column_of_a_key_and_a_null_matches_a_null():
    keys = pd.DataFrame({"code": ["a", "a", "b"], "end": pd.array([5, None, 5], "Int64")})
    rows = pd.DataFrame({"code": ["b", "a", "b", "c", "a"], "end": pd.array([5, None, None, 5, 5], "Int64")})
    np.testing.assert_array_equal(positions_in(keys, rows), [2, 1, -1, -1, 0])
    np.testing.assert_array_equal(positions_in(keys.iloc[:0], rows), [-1] * 5)
