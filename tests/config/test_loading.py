import pytest

from wardlife.config import Config, load_config, validated
from wardlife.core.errors import InputError

OTHERS = 'population = "p.csv"\nareas = "a.csv"\n'


def load(folder, text, encoding="utf-8"):
    (folder / "c.toml").write_bytes(f"[input]\n{OTHERS}{text}\n".encode(encoding))
    return load_config(folder / "c.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_encodings(tmp_path, encoding):
    assert load(tmp_path, 'deaths = "décès.csv"\r', encoding).input.deaths[0].path == ("décès.csv",)


def test_a_dump_reads_back_the_same(tmp_path):
    config = load(
        tmp_path, 'deaths = ["d.csv", { path = "e.xls", columns = { sex = 5 }, sum_over = "cause" }]'
    )
    dumped = config.model_dump(mode="json")
    assert dumped["input"]["areas"] == "a.csv"
    assert validated(Config, dumped | {"path": config.path}, "dump") == config


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "input.deaths: is required"),
        ("deaths = 3", "input.deaths: should be a path"),
        ("deaths = []", "input.deaths: is empty"),
        ('deaths = ""', "the path is empty"),
        ("deaths = d.csv", "is not valid TOML"),
        ('deaths = { path = "d", sumover = "c" }', "Did you mean input.deaths.sum_over?"),
        ('deaths = { path = "d", encoding = "rot13" }', "not a known encoding"),
        ('deaths = { path = "d", distinct = true }', "deaths does not take distinct"),
        ('deaths = ["d", { path = "e", unknown_age = "drop" }]', "the same for every file"),
        ('deaths = "d"\n[period]\nseed = 1', "Did you mean simulation.seed?"),
        ('deaths = "d"\n[period]\nyears = 1000', "less than or equal to 50"),
        ('deaths = "d"\n[geography]\nparent_label = ""', "geography.parent_label: is blank"),
        ('deaths = "d"\n[geography]\nparent_label = "\\t\\u00a0"', "geography.parent_label: is blank"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(InputError) as caught:
        load(tmp_path, text)
    (problem,) = caught.value.problems
    assert message in problem.message
