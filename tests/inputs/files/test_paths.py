import pytest

from wardlife.config import load_config
from wardlife.inputs.files.paths import files_of


def deaths(folder, text):
    (folder / "c.toml").write_text(f'[input]\npopulation = "p.csv"\nareas = "a.csv"\n{text}\n')
    return load_config(folder / "c.toml").input.deaths


@pytest.mark.parametrize(
    "path", [r'"in\data\new.csv"', r"'in\data\new.csv'", r'"in\\data\\new.csv"', r'"in\data"']
)
def test_windows_paths(tmp_path, path):
    file = tmp_path / "in" / "data" / "new.csv"
    file.parent.mkdir(parents=True)
    file.touch()
    (source,) = deaths(tmp_path, f'# 5" disk\ndeaths = {{ path = {path}, delimiter = "\\t" }}')
    assert files_of(source, tmp_path) == (file,)
    assert source.delimiter == "\t"


def test_files_are_expanded_in_order_once_each_and_may_be_missing(tmp_path):
    for name in ("d2.csv", "d1.csv"):
        (tmp_path / name).touch()
    (source,) = deaths(tmp_path, 'deaths = { path = ["d*.csv", "d1.csv", "lost.csv"] }')
    assert [file.name for file in files_of(source, tmp_path)] == ["d1.csv", "d2.csv", "lost.csv"]
