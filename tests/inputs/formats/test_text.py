"""Names in a text file come through whole, or the file is refused."""

import pytest

from wardlife.inputs.table.contract import AREAS

WESTERN = """Besançon, L'Haÿ-les-Roses, Èze, Wœrth, Château-d'Œx, Zürich, Gießen, A Coruña, Vallès, São João,
Guimarães, Forlì, Cantù, Ærø, Tromsø, Västerås, Jyväskylä, Þingeyjarsveit, Hafnarfjörður, Tórshavn, Súdwest-Fryslân,
Ynys Môn, Leòdhas, Dún Laoghaire, Võru, St Mary’s, “Old” Town, Sector 1º, Nª Señora, Leeds¹, ÎLE-DE-FRANCE"""


def areas(*names):
    lines = (f"A{number},{name},P,Parent\n" for number, name in enumerate(names))
    return "area_code,area_name,parent_code,parent_name\n" + "".join(lines)


def names_in(office, content, **settings):
    table, found = office.opened({"path": office.save("a.csv", content), **settings}, AREAS)
    assert not found.problems
    return list(next(table.rows()).text["area_name"].texts)


@pytest.mark.parametrize(
    ("written", "read"),
    [
        ('"Old" Town', '"Old" Town'),
        (' "Old"Town', '"Old"Town'),
        ('"Old" and "New"', '"Old" and "New"'),
        ('"The "Old" Town"', 'The "Old" Town'),
        ('"St "A", B"', 'St "A", B'),
        (r'"The \"Old\" Town"', 'The "Old" Town'),
        ('Old "Town"', 'Old "Town"'),
        (' "a, ""b""" ', 'a, "b"'),
    ],
)
def test_text_after_a_quotation_mark(office, written, read, monkeypatch):
    monkeypatch.setattr("wardlife.inputs.formats.delimited.BLOCK", 1)
    assert names_in(office, areas('"x\n""y"" z"', written, '"b,"')) == ['x\n"y" z', read, "b,"]


def test_a_lone_mark_inside_a_quotation(office):
    assert "not doubled. See line 3" in office.problems(
        office.save("a.csv", areas("a", '"5" x"', '"b"')), AREAS
    )


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *(("cp1250", name) for name in ("Łódź", "Wrocław", "Gdańsk", "České Budějovice", "Plzeň", "Braşov")),
        ("cp1250", "Hódmezővásárhely"),
        ("cp1251", "Москва"),
        ("cp1253", "Αθήνα"),
        ("cp1254", "Gümüşhane"),
        ("cp1257", "Jēkabpils Ķekava Rīga Cēsis Ludzā Ādaži Līvāni"),
        ("cp850", "Créteil"),
    ],
)
def test_another_encoding_is_asked_for(office, encoding, name):
    content = areas(name, "Kraków".encode(encoding, "ignore").decode(encoding)).encode(encoding)
    assert "Name its encoding" in office.problems(office.save("a.csv", content), AREAS)
    assert names_in(office, content, encoding=encoding)[0] == name


def test_names_that_are_western_only_one_by_one(office):
    content = areas("Međimurje", "Lički Osik").encode("cp1250")
    assert "which in cp1250 is 'Lički'" in office.problems(office.save("a.csv", content), AREAS)


def test_western_names_are_read(office):
    assert len(names_in(office, areas(*map(str.strip, WESTERN.split(","))).encode("cp1252"))) == 31
    for name in map(str.strip, WESTERN.split(",")):
        assert names_in(office, areas(name).encode("cp1252")) == [name]


def test_text_that_is_not_used_may_be_in_any_encoding(office):
    text = "Łódź\narea_code,area_name,sex,year,age,deaths\nA1,Łódź,male,2001,0,3\n"
    assert office.totals(office.save("d.csv", text.encode("cp1250"))) == {"2001": 3}
