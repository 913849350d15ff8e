from pathlib import Path

import pandas as pd
import pytest

from wardlife.core.errors import InputError
from wardlife.studies.output import StudyFolder
from wardlife.studies.pictures import Picture
from wardlife.studies.tables import study_table

LINE = Picture(r"Costs $\undefined$", lambda figure: figure.subplots().plot([1, 2]), (2, 2))


def table(name="one", value=-1.5):
    spec = study_table(name, "A table.", {"name": "Its name.", "value": "Its value."})
    return spec.of(pd.DataFrame({"name": ["=1+1", "Leith", None], "value": value}))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_files_say_that_the_data_is_simulated_and_text_stays_text(tmp_path):
    StudyFolder(tmp_path / "a" / "b", "study").write(
        [table()], {"line": LINE}, notes=["Why."], simulated=True
    )
    files = contents(tmp_path / "a" / "b")
    assert files["one.csv"].decode("utf-8-sig").splitlines() == [
        "name,value,data",
        "'=1+1,-1.5,simulated",
        "Leith,-1.5,simulated",
        ",-1.5,simulated",
    ]
    assert files["line.png"].startswith(b"\x89PNG")
    assert files["line.png"] != LINE.render()
    assert all(
        text in files["README.txt"].decode() for text in ("simulated data", "Why.", "value: Its value.")
    )


def test_a_second_run_replaces_the_whole_of_the_first(tmp_path):
    StudyFolder(tmp_path, "study").write([table("one")], {})
    StudyFolder(tmp_path, "study").write([table("two")], {})
    assert sorted(path.name for path in tmp_path.glob("[!.]*")) == ["README.txt", "two.csv"]


def test_other_files_are_never_replaced(tmp_path):
    StudyFolder(tmp_path, "study").write([table()], {})
    with pytest.raises(InputError, match="`other study` did not make"):
        StudyFolder(tmp_path, "other study")
    (tmp_path / "one.csv").write_text("my notes")
    with pytest.raises(InputError, match=r"one\.csv"):
        StudyFolder(tmp_path, "study")
    with pytest.raises(InputError, match="is not a folder"):
        StudyFolder(tmp_path / "one.csv" / "inside", "study")


@pytest.mark.parametrize("step", ["write_bytes", "replace"])
def test_a_failure_leaves_things_as_they_were(tmp_path, monkeypatch, step):
    StudyFolder(tmp_path / "old", "study").write([table()], {})
    before, real = contents(tmp_path / "old"), getattr(Path, step)

    def failing(path, argument):
        if path.name == "two.csv":
            raise OSError("No space left on device")
        return real(path, argument)

    monkeypatch.setattr(Path, step, failing)
    for name in ("old", "new"):
        with pytest.raises(OSError, match="No space"):
            StudyFolder(tmp_path / name, "study").write([table(value=2), table("two")], {})
    assert contents(tmp_path / "old") == before
    assert not (tmp_path / "new").exists()
