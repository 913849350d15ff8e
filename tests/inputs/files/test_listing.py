"""Every file under a folder or a glob is read once, or is named."""

import bz2
import gzip
from pathlib import Path

import pandas as pd
import pytest

from wardlife.config import load_config
from wardlife.core.doubts import Doubt
from wardlife.release.snapshot import Snapshot


def table(year, deaths):
    return f"area_code,sex,year,age,deaths\nA1,male,{year},0,{deaths}\nA1,male,{year},1,0\n"


def parquet(year, deaths):
    return pd.DataFrame(
        {"area_code": ["A1"], "sex": "male", "year": year, "age": 0, "deaths": deaths}
    ).to_parquet()


@pytest.mark.parametrize("path", ["in", "in/**/*.csv", "in/**", "in/*"])
def test_links_are_followed_once_and_not_in_circles(office, path):
    office.save("in/a/2000.csv", table(2000, 3))
    office.save("elsewhere/2001.csv", table(2001, 4))
    office.save("other.csv", table(1990, 9))
    for link, target in {"b": "../elsewhere", "0": "a", "a/loop": "..", "a/up": "../.."}.items():
        (office.folder / "in" / link).symlink_to(target)
    assert office.totals(path) == {"2000": 3, "2001": 4}
    assert "not read (another way to a file that is read): in/0/2000.csv" in office.account(path)
    listed = Snapshot.take(load_config(office.config(input={"deaths": path}))).provenance.inputs["deaths"]
    assert [file.path for file in listed] == ["in/a/2000.csv", "in/b/2001.csv"]


def test_two_entries_may_not_lead_to_one_file(office):
    office.save("in/2000.csv", table(2000, 3))
    assert "counted twice (1 file)\n    in/2000.csv" in office.problems(["in", "in/2000.csv"])


@pytest.mark.parametrize("path", ["in", "in/*/*.csv", "in/**/*.csv"])
def test_what_cannot_be_reached_is_refused(office, path, monkeypatch):
    office.save("in/a/2000.csv", table(2000, 3))
    office.save("in/shut/2001.csv", table(2001, 4))
    (office.folder / "in" / "gone").symlink_to("nowhere")
    iterdir = Path.iterdir

    def denying(folder):  # A test may run as root, whom no permission stops.
        if folder.name == "shut":
            raise PermissionError(13, "Permission denied")
        return iterdir(folder)

    monkeypatch.setattr(Path, "iterdir", denying)
    assert "in/gone: is a broken link, to nowhere" in office.problems(path)
    assert "in/shut: is a folder that cannot be read: Permission denied" in office.problems(path)


@pytest.mark.parametrize("path", ["in", "in/*"])
def test_housekeeping_is_named_and_draws_no_warning(office, path):
    office.save("in/2000.csv", table(2000, 3))
    others = {
        "README.txt": "Deaths, 2000\nBy ward, 2000",
        "_SUCCESS": "",
        "_metadata": "PAR1",
        "~$a.xlsx": "x",
    }
    for name, content in others.items():
        office.save(f"in/{name}", content)
    for number in range(30):
        office.save(f"in/.{number}.parquet.crc", "crc")
    assert office.totals(path) == {"2000": 3}
    assert not office.opened(path)[1].warnings
    for line in ("(a description): in/README.txt", "(a lock file): in/~$a.xlsx", "… (32 in all)"):
        assert line in office.account(path)


@pytest.mark.parametrize(
    ("path", "name", "content", "warns"),
    [
        ("in", "2001.csv.bak", table(2001, 4), True),
        ("in/*", "2001.csv.bak", table(2001, 4), True),
        ("in", "2001.dat", table(2001, 4).encode("utf-16"), True),
        ("in", "2001.zip", "PK\3\4", True),
        ("in", "2001.csv.bz2", bz2.compress(b"x"), True),
        ("in", "_late/2001.csv", table(2001, 4), True),
        ("in/*.csv", ".2001.csv", table(2001, 4), True),
        ("in/*.csv", "late.CSV", table(2001, 4), True),
        ("in/*.csv", "2001.xlsx", "PK\3\4", True),
        ("in/*.csv", "2000.xlsx", "PK\3\4", False),
        ("in/*.csv", "people.xlsx", "PK\3\4", False),
        ("in", "method.docx", "PK\3\4", False),
        ("in", "NOTES", "Sent in 2002.\nAsk, if in doubt.\n", False),
    ],
)
def test_an_unread_table_draws_a_warning(office, path, name, content, warns):
    office.save("in/2000.csv", table(2000, 3))
    office.save(f"in/{name}", content)
    assert office.totals(path) == {"2000": 3}
    assert f"in/{name}" in office.account(path)
    assert [each.doubt for each in office.opened(path)[1].warnings] == [Doubt.UNREAD_TABLE] * warns


def test_parquet_with_no_ending_and_gzipped_text_are_read(office):
    office.save("in/part-0000", parquet(2000, 3))
    office.save("in/2001.csv.gz", gzip.compress(table(2001, 4).encode()))
    assert office.totals("in") == {"2000": 3, "2001": 4}
