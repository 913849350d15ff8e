import re
import subprocess
import sys

from countries import country
from releases import AWKWARD_NAMES, QUICK, by_area, manifest, scale
from wardlife.core.text import TextBlock, TextTable
from wardlife.orchestration.markdown import to_markdown


def closing_screen(cli, config):
    done = cli("run", config, "--year", 2001, "--out", config.parent / "out", "--direct")
    assert done.status == 0, done.err
    return re.sub(" +", " ", done.out)


def test_it_counts_each_area_once_and_gives_the_range(cli, tmp_path):
    places = country()
    scale(places.deaths, "B2", 0)
    screen = closing_screen(cli, places.write(tmp_path, aggregation={"exclude": ["B1"]}, **QUICK))
    release = tmp_path / "out" / "2001" / "r001"
    for line in (
        "Release 2001/r001: 8 areas, 2000-2002",
        "3 large enough with 3 years of data",
        "1 needed more years",
        "2 pooled with other areas, into 1 group",
        "1 withheld as deaths_missing",
        "1 withheld as excluded",
        "B2 (Ward B2)",
        f"The release is in {release}",
        "open_band_variance = true",
    ):
        assert line in screen
    years = by_area(release).query("level == 'area'")["life_expectancy"]
    assert f"{years.min():.1f} Ward {years.idxmin()} {years.max():.1f} Ward {years.idxmax()}" in screen
    assert "B2" not in str(manifest(release))


def test_a_country_with_no_figure_at_all(cli, tmp_path):
    method = {"minimum_population": 10**9, "open_band_variance": True}
    screen = closing_screen(cli, country().write(tmp_path, method=method, **QUICK))
    assert "8 withheld as below_minimum" in screen
    assert "male withheld none" in screen
    assert "too narrow" not in screen


def test_a_narrow_screen_breaks_lines_between_words(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("COLUMNS", "60")
    screen = closing_screen(cli, country().write(tmp_path, **QUICK))
    assert "known to be somewhat too\n narrow." in screen


def test_a_name_cannot_command_the_terminal(cli, tmp_path):
    places = country()
    places.areas["area_name"] = "[red]\x1b[2J"
    screen = closing_screen(cli, places.write(tmp_path, **QUICK))
    assert "[red]\\x1b[2J" in screen and "\x1b" not in screen


def test_a_name_is_text_in_markdown():
    from markdown_it import MarkdownIt

    names = [*AWKWARD_NAMES, "1. Ward", "- Ward", "# Ward", "_a_ ~~b~~ \\", "&amp;"]
    text = to_markdown([TextBlock("Names", names, TextTable(["name"], [[name] for name in names]))])
    tokens = MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(text)
    spans = [token.children for token in tokens if token.type == "inline"]
    assert {child.type for span in spans for child in span} == {"text"}
    assert ["".join(child.content for child in span) for span in spans] == ["Names", *names, "name", *names]


def test_neither_a_direct_run_nor_a_bad_configuration_imports_prefect(tmp_path):
    config = country().write(tmp_path, execution={"dask": "local"}, simulation={"replicates": 0})
    program = f"""
import sys
from wardlife.cli import exit_status
assert exit_status(["run", "nothing.toml", "--year", "2001"]) == 2
assert exit_status(["run", {str(config)!r}, "--year", "2001", "--direct"]) == 0
assert not {{"prefect", "distributed"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True, capture_output=True)
