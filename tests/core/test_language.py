"""Templates: their placeholders, plurals and numbers, and wording a text again in another language."""

import pickle
from datetime import date

import pytest

from wardlife.core.language import (
    PLURAL,
    SINGULAR,
    Language,
    Word,
    _,
    gender_context,
    joined,
    listed,
    long_date,
    message,
    number,
    own_text,
    percent,
    plural,
    speaking,
    translated,
)

PORTUGUESE = Language(
    "pt",
    "pt_PT",
    {
        ("", "{count} {area} rose by {size}."): (
            "Subiu {size} em um{area:|a} {area}.",
            "Subiu {size} em {count} {area:plural}.",
        ),
        ("", "The {parent} is in {nation}."): ("{Parent:o|a} {parent} fica em {nation}.",),
        ("", "{others} and {last}"): ("{others} e {last}",),
        (SINGULAR, "parish"): ("freguesia",),
        (PLURAL, "parishes"): ("freguesias",),
        (gender_context("parish"), "1"): ("2",),
        (SINGULAR, "municipality"): ("município",),
    },
    decimal_mark=",",
    group_mark=" ",
    area_label="parish",
    parent_label="municipality",
    nation_name="Portugal",
)


def rose(count):
    return plural(
        "{count} {area} rose by {size}.", "{count} {area:plural} rose by {size}.", count, size=number(1.26, 1)
    )


def test_a_text_made_in_english_is_worded_again_with_its_numbers_plural_and_gender():
    one, many = (pickle.loads(pickle.dumps(rose(count))) for count in (1, 12_001))
    assert (one, many) == ("1 area rose by 1.3.", "12,001 areas rose by 1.3.")
    with speaking(PORTUGUESE):
        assert (
            translated(joined([one, "", many]))
            == "Subiu 1,3 em uma freguesia. Subiu 1,3 em 12 001 freguesias."
        )
        assert _("The {parent} is in {nation}.") == "O município fica em Portugal."
        assert listed(["a", "b", percent(0.998)]) == "a, b e 99,8%"
        assert long_date(date(2027, 3, 1)) == "1 de março de 2027"
    assert long_date(date(2027, 3, 1)) == "1 March 2027"


def test_a_constant_is_in_plain_english_whatever_language_is_current_when_it_is_made():
    with speaking(PORTUGUESE):
        assert message("The {parent} is in {nation}.") == "The parent is in the nation."


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ("ward", "A ward, wards"),
        ("island", "An island, islands"),
        ("unit", "A unit, units"),
        ("county", "A county, counties"),
        ("parish", "A parish, parishes"),
    ],
)
def test_english_words_take_their_article_and_plural(label, expected):
    assert _("{Level:a}, {level:plural}", level=Word(label)) == expected


def test_a_value_or_an_offices_text_is_never_read_as_a_template():
    assert (
        _("{name} is in {nation}.", name="{area} {0.__class__}") == "{area} {0.__class__} is in the nation."
    )
    assert own_text("Each {area}") == "Each {area}"


def test_a_number_that_rounds_to_zero_has_no_minus_sign():
    assert [number(-0.04, 1), number(-0.06, 1), number(0.5, None), number(2, signed=True)] == [
        "0.0",
        "-0.1",
        "0.5",
        "+2",
    ]
