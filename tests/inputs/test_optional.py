"""The health table, boundaries and the table of pairs."""

import json

import numpy as np
import pytest
import shapely

HEALTH = "area_code,sex,age,respondents,unhealthy"
SQUARE = [[[0, 0], [1, 0], [1, 1], [0, 0]]]


def health(office, *rows, columns=HEALTH):
    return {"health": office.save("health.csv", "\n".join([columns, *rows]) + "\n")}


def boundaries(office, *features):
    features = [{"properties": {"area_code": code}, "geometry": geometry} for code, geometry in features]
    return {"boundaries": office.save("b.geojson", json.dumps({"features": features}))}


def test_survey_of_areas_parents_and_the_nation(office):
    rows = [
        "P2,male,15,10,1",
        "A1,female,45,20,2",
        "A1,male,45,5,1",
        "national,male,85,3,3",
        "national,male,90,4,2",
    ]
    survey = office.read(input=health(office, *rows), method={"sexes": ["male", "persons"]}).survey
    assert (list(survey.codes), survey.ages) == (["A1", "P2", "national"], (15, 45, 85))
    assert survey.respondents.tolist() == [
        [[0, 5, 0], [0, 25, 0]],
        [[10, 0, 0], [0] * 3],
        [[0, 0, 7], [0] * 3],
    ]
    assert survey.unhealthy.tolist() == [[[0, 1, 0], [0, 3, 0]], [[1, 0, 0], [0] * 3], [[0, 0, 5], [0] * 3]]


def test_survey_takes_the_years_of_the_standard_window(office):
    rows = [f"A1,{sex},0,10,1,{year}" for sex in "MF" for year in (1999, 2000, 2002)]
    inputs = office.read(input=health(office, *rows, columns=f"{HEALTH},year"))
    assert inputs.survey.respondents.tolist() == [[[20], [20]]]
    assert inputs.notes == ("Health is from the survey of 2000, 2002.",)
    assert "no respondents in 2000-2002" in office.refusal(
        input=health(office, rows[0], columns=f"{HEALTH},year")
    )


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("A1,male,15,10,11", "unhealthy is above respondents"),
        ("A1,male,16,10,1", "do not nest"),
        ("A1,male,95,10,1", "do not nest"),
        ("Z,male,15,10,1", "unknown area"),
        ("A1,female,45,10,1", "repeated row"),
        ("A1,male,15,10,", "unhealthy is blank"),
    ],
)
def test_bad_surveys(office, row, message):
    assert message in office.refusal(input=health(office, "A1,female,45,10,1", row))


def test_boundaries_are_parsed_only_when_needed(office):
    polygon, html = {"type": "Polygon", "coordinates": SQUARE}, {"formats": ["html"]}
    with_heights = {"type": "Polygon", "coordinates": [[[*point, 77] for point in SQUARE[0]]]}
    settings = boundaries(
        office, ("A1", with_heights), ("B1", polygon), ("B1", polygon), ("A2", None), ("Z", polygon)
    )
    assert office.read(input=settings).boundaries is None
    inputs = office.read(input=settings, aggregation={"strategy": "neighbours"})
    read = {code: np.array(shape["coordinates"]).tolist() for code, shape in inputs.boundaries.items()}
    assert read == {"A1": [SQUARE], "B1": [SQUARE]}
    assert inputs.warnings[0].examples == ("feature 5: 'Z'",)
    for geometry in (
        {"type": "Point", "coordinates": [0, 0]},
        {"type": "Polygon", "coordinates": [["a"]]},
        3,
        *(
            {"type": "Polygon", "coordinates": [ring]}
            for ring in (
                [[0, 0], [1, 1]],
                [[0, 0], [1, 1, 1], [2]],
                [[0, 0], [1, 1], [2, "0"]],
                [[0, 0], [1, 1], [2, None]],
                [[0, 0], [1, 1], [2, float("nan")]],
                [[0, 0], [1, 1], [2, 10**400]],
                [[[0], [0]], [[1], [1]], [[2], [0]]],
                [[0], [1], [2]],
            )
        ),
    ):
        assert "not a Polygon" in office.refusal(input=boundaries(office, ("A1", geometry)), publish=html)
    assert "no area_code" in office.refusal(input=boundaries(office, ("Z", polygon)), publish=html)
    assert "cut off" in office.refusal(input={"boundaries": office.save("b.geojson", '{"fea')}, publish=html)
    assert "needs `boundaries` or `neighbours`" in office.refusal(aggregation={"strategy": "neighbours"})


def test_pairs(office):
    text = "area_code,neighbour_code\nB1,A1\nA1,B1\nA2,A2\nA1,A2\n"
    assert office.read(input={"neighbours": office.save("n.csv", text)}).neighbours.tolist() == [
        [0, 1],
        [0, 2],
    ]
    assert "'Z'" in office.refusal(input={"neighbours": office.save("n.csv", text + "A1,Z\n")})


@pytest.mark.parametrize(("shift", "area"), [(0, 4), (1, 6), (5, 8)])
def test_ground_that_comes_twice_is_covered_once(office, shift, area):
    square = np.array([[0, 0], [2, 0], [2, 2], [0, 2], [0, 0]])
    rings = square, square, square[::-1] + np.array([shift, 0])
    features = [("A1", {"type": "Polygon", "coordinates": [ring.tolist()]}) for ring in rings]
    inputs = office.read(input=boundaries(office, *features), publish={"formats": ["html"]})
    assert sum(shapely.Polygon(each[0]).area for each in inputs.boundaries["A1"]["coordinates"]) == area
