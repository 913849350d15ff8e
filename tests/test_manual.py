"""Run the manual's commands and examples on a small demonstration country, as a reader would from a clone."""

import re
import runpy
import shlex
import shutil
import subprocess
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from countries import AGES, RATES, SHARES, country
from wardlife.cli import build_app, exit_status
from wardlife.config import Config, validated

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted((ROOT / "docs").glob("*.md"))]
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


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """A small demonstration with its first release, and the files of the reader's own that the pages name."""
    folder = tmp_path_factory.mktemp("clone")
    assert exit_status(["demo", str(folder / "data/demo"), "--wards", "120"]) == 0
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
    (folder / "mine.toml").write_text(blocks(ROOT / "README.md", "toml")[0])
    nation = pd.DataFrame({"age": AGES, "population": 1e7 * SHARES, "deaths": 1e7 * SHARES * RATES})
    pd.concat([nation.assign(year=1991), nation.assign(year=2014)]).to_csv(
        folder / "national.csv", index=False
    )
    rates = [pd.DataFrame({"table": table, "age": AGES, "rate": RATES * 14 / table}) for table in (14, 15)]
    pd.concat(rates).to_csv(folder / "life_tables.csv", index=False)
    (folder / "places.csv").write_text(blocks(ROOT / "docs/requests.md", "csv")[0])
    (folder / "reference").mkdir()
    shutil.copy(folder / "national.csv", folder / "reference/england_wales_national.csv")
    return folder


@pytest.fixture
def in_clone(clone, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(clone, tmp_path / "clone"))


def wardlife_arguments(line):
    """Of a line that runs wardlife, directly or through `make wards`."""
    words = shlex.split(line.removeprefix("$ "), comments=True)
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


@pages_with("(?:sh|console)")
def test_commands_run(page, in_clone, cli):
    lines = [line for block in blocks(page, "(?:sh|console)") for line in block.splitlines()]
    for arguments in filter(None, map(wardlife_arguments, lines)):
        command = build_app().parse_commands(arguments)[0]
        if command == ("init",):
            Path(arguments[-1]).unlink(missing_ok=True)
        if command in PARSED_ONLY:
            build_app().parse_args(arguments, exit_on_error=False)
        else:
            finished = cli(*arguments, *quicker(command, arguments))
            assert finished.status == 0, f"{arguments}: {finished.err}"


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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8")
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in {
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            }


def test_the_reference_is_up_to_date():
    written = runpy.run_path(str(ROOT / "docs/write_reference.py"))["page"]()
    assert (ROOT / "docs/reference.md").read_text(encoding="utf-8") == written, "run: make reference"
