"""Run the manual's commands and examples on a small demonstration country, as a reader would from a clone."""

import doctest
import inspect
import os
import re
import runpy
import shlex
import shutil
import subprocess
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import wardlife
from countries import AGES, RATES, SHARES, country
from wardlife.cli import build_app, exit_status
from wardlife.config import Config, validated

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIAL = ROOT / "docs/tutorial/first-release-to-revision.md"
GENERATED = ROOT / "docs/reference/generated"
FUNCTIONS = [name for name in wardlife.__all__ if inspect.isfunction(getattr(wardlife, name))]
MOST_WORDS = 2500
QUICKER = {
    ("run",): ["--direct"],
    ("backfill",): ["--direct"],
    ("study",): ["--replicates=100", "--mc-replicates=100", "--sizes=5000"],
}
PARSED_ONLY = {("serve",), ("demo",), ("study", "estimators")}
"""These never end, or take minutes at the size shown. Each has tests of its own."""


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


def for_each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.relative_to(ROOT).as_posix())


def pages_with(language):
    """Run a test on each page that has such a block, but for the tutorial, whose blocks must run in order."""
    return for_each([page for page in PAGES if blocks(page, language) and page != TUTORIAL])


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """A small demonstration with its first release, and the files of the reader's own that the pages name."""
    folder = tmp_path_factory.mktemp("clone")
    assert exit_status(["demo", str(folder / "data/demo"), "--wards", "200"]) == 0
    excluded = tomllib.loads((folder / "data/demo/wards.toml").read_text(encoding="utf-8"))["aggregation"][
        "exclude"
    ]
    for config in shutil.copytree(ROOT / "configs", folder / "configs").iterdir():
        text = re.sub(
            r"exclude = \[.*?\]", f"exclude = {excluded}", config.read_text(encoding="utf-8"), flags=re.DOTALL
        )
        config.write_text(text, encoding="utf-8")
    first = ["run", folder / "configs/wards.toml", "--year", "2001", "--out", folder / "output", "--direct"]
    assert exit_status(list(map(str, first))) == 0

    country(years=range(2018, 2023)).write(folder)
    nation = pd.DataFrame({"age": AGES, "population": 1e7 * SHARES, "deaths": 1e7 * SHARES * RATES})
    (folder / "reference").mkdir()
    nation.assign(year=2014).to_csv(folder / "reference/england_wales_national.csv", index=False)
    (folder / "places.csv").write_text(blocks(ROOT / "docs/how-to/answer-requests.md", "csv")[0])
    return folder


@pytest.fixture
def in_clone(clone, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(clone, tmp_path / "clone"))


def wardlife_arguments(line):
    """Of a line that runs wardlife, directly or through `make wards`."""
    words = shlex.split(line, comments=True)
    if words[:2] == ["make", "wards"]:
        recipe = subprocess.run(
            [*words, "--dry-run", "--no-print-directory"],
            cwd=ROOT,
            capture_output=True,
            text=True,
            check=True,
        )
        words = shlex.split(recipe.stdout.splitlines()[-1])
    return words[1:] if words and Path(words[0]).name == "wardlife" else None


def quicker(command, arguments):
    return [option for option in QUICKER.get(command, []) if option.partition("=")[0] not in arguments]


@pytest.mark.slow
@pages_with("sh")
def test_commands_run(page, in_clone, cli):
    lines = [line for block in blocks(page, "sh") for line in block.splitlines()]
    for arguments in filter(None, map(wardlife_arguments, lines)):
        command = build_app().parse_commands(arguments)[0]
        if command in PARSED_ONLY:
            build_app().parse_args(arguments, exit_on_error=False)
        else:
            finished = cli(*arguments, *quicker(command, arguments))
            assert finished.status == 0, f"{arguments}: {finished.err}"


@pytest.mark.slow
def test_the_tutorial_prints_what_it_shows(shared, tmp_path, monkeypatch, cli):
    """Follow each block in turn. A block of text must quote lines that the commands before it printed."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(shared / "sweden", "sweden", copy_function=shutil.copyfile)
    config, printed = Path("sweden.toml"), []
    for language, block in blocks(TUTORIAL, r"(\w+)"):
        if language == "sh":
            finished = [cli(*wardlife_arguments(line)) for line in block.splitlines()]
            assert all(each.status == 0 for each in finished), finished
            printed = "".join(each.out for each in finished).splitlines()
        elif language == "text":
            assert [line for line in block.splitlines() if line not in printed] == []
        elif language == "toml":
            config.write_text(config.read_text() + block)
        elif language == "diff":
            for old, new in re.findall(r"^-(.*)\n\+(.*)", block, re.MULTILINE):
                assert old in config.read_text()
                config.write_text(config.read_text().replace(old, new))
        else:
            exec(block, {})
    assert [wardlife.open_release(f"output/2018/r00{n}").state for n in (1, 2)] == ["superseded", "current"]
    revised = wardlife.open_release("public/2018/r002").tables["revisions"].query("status == 'revised'")
    assert revised["area_code"].str.startswith("01").all()
    assert (revised["change"] < 0).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_public_function_has_an_example_that_runs(name, in_clone):
    example = doctest.DocTestParser().get_doctest(getattr(wardlife, name).__doc__, {}, name, None, None)
    assert any(f"wardlife.{name}(" in step.source for step in example.examples)
    assert any(step.want for step in example.examples)
    assert doctest.DocTestRunner(verbose=False).run(example).failed == 0


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
@pages_with("r")
def test_the_r_example_counts_each_pool_once(page, in_clone):
    Path("example.R").write_text("".join(blocks(page, "r")) + "cat(nrow(areas), nrow(units))")
    printed = subprocess.run(
        ["Rscript", "example.R"],
        capture_output=True,
        text=True,
        check=True,
        env=os.environ | {"LC_ALL": "C.UTF-8"},
    )
    areas = wardlife.open_release("output/2001/r001").life_expectancy.query("level == 'area'")
    assert printed.stdout == f"200 {areas['unit_code'].nunique()}"


@pytest.mark.slow
@pages_with("python")
def test_python_examples_run(page, in_clone):
    namespace = {}
    exec("\n".join(blocks(page, "python")), namespace)
    frames = [value for value in namespace.values() if isinstance(value, pd.DataFrame)]
    assert not any(frame.empty for frame in frames)


@pages_with("toml")
def test_settings_are_valid(page):
    files = {"deaths": "d", "population": "p", "areas": "a"}
    for block in blocks(page, "toml"):
        given = tomllib.loads(block)
        validated(Config, given | {"input": files | given.get("input", {}), "path": page}, page.name)


@for_each(PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8")
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            prose = re.sub(r"```.*?```", "", linked.read_text(encoding="utf-8"), flags=re.DOTALL)
            headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
            assert anchor in {
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            }


def test_the_index_lists_every_page():
    docs = ROOT / "docs"
    listed = {
        docs / target for target in re.findall(r"]\((.*?)\)", (docs / "index.md").read_text(encoding="utf-8"))
    }
    assert listed == set(docs.rglob("*.md")) - {docs / "index.md"}


def test_pages_that_the_source_names_exist():
    files = [
        file
        for folder in ("pipeline", "kernels", "validation", "benchmarks")
        for file in (ROOT / folder).rglob("*.py")
    ]
    named = {
        name for file in files for name in re.findall(r"docs/[\w/-]+\.md", file.read_text(encoding="utf-8"))
    }
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


@for_each([page for page in PAGES if page.parent != GENERATED])
def test_no_written_page_is_too_long(page):
    assert len(page.read_text(encoding="utf-8").split()) <= MOST_WORDS


def test_the_generated_pages_are_up_to_date():
    written = runpy.run_path(str(ROOT / "docs/write_reference.py"))["pages"]()
    stored = {page: page.read_text(encoding="utf-8") for page in GENERATED.iterdir()}
    assert stored == written, "run: make reference"
