"""The office's own Markdown: what it may hold, where it is shown, and how its files count as an input."""

import re

import pytest
from playwright.sync_api import expect

from browsing import opened, violations
from countries import country
from pseudo_language import CODE, pseudo_settings
from releases import manifest, run
from wardlife.production import releasing
from wardlife.publish.commentary import render_markdown
from wardlife.release.commentary import MOST_BYTES

NOTES = """\
## Why it fell

A *hard* winter. See [the method](#method), ![a map](https://example.org/map.png) and <script>alert(1)</script>.

#### In detail

|   | Males | Females | Persons | Residents_of_care_homes | Residents_of_other_homes |
|---|--:|--:|--:|--:|--:|
| Deaths | 1 | 2 | 3 | 4 | 5 |
"""


def write(folder, notes=b"Our words.", formats=("html",), **publish):
    if notes is not None:
        (folder / "notes.md").write_bytes(notes)
    publish |= {"commentary": "notes.md", "formats": formats}
    return country({"P": {"A": 9000, "B": 7000}}).write(folder, publish=publish, simulation={"replicates": 0})


@pytest.mark.parametrize(
    "text",
    [
        "<script>alert(1)</script>",
        "a <img src=x onerror=alert(1)> <!-- b -->",
        "![a](https://example.org/a.png) ![![b](c.png)](data:image/png;base64,AAAA)",
        "![a][b]\n\n[b]: https://example.org/a.png",
        "[a](javascript:alert(1)) [a]( JaVaScRiPt:b) [a](java&#115;cript:b) <javascript:b>",
        "[a](data:text/html,b) [a](file:///etc/b) [a](//example.org/b) [a](ms-word:b) [a](C:/b)",
    ],
)
def test_markup_images_and_unsafe_links_become_text(text):
    assert set(re.findall(r"<(\w+)", render_markdown(text))) == {"p"}


@pytest.mark.parametrize(
    "address",
    ["https://example.org/a?b=c:d", "HTTP://example.org", "mailto:a@example.org", "tables.xlsx", "#method"],
)
def test_ordinary_links_are_kept(address):
    assert render_markdown(f"[a]({address})") == f'<p><a href="{address}">a</a></p>\n'


@pytest.mark.parametrize(
    ("written", "shown"), [("1 2 2 1", "3 4 4 3"), ("3 6 4 2", "3 4 4 3"), ("1 2 3 4 5 6 2", "3 4 5 6 6 6 4")]
)
def test_headings_lie_under_the_sections_own_and_skip_no_level(written, shown):
    html = render_markdown("\n".join(f"{'#' * int(level)} a" for level in written.split()))
    assert re.findall(r"<h(\d)>a</h\1>", html) == shown.split()


@pytest.mark.parametrize("command", ["check", "run"])
@pytest.mark.parametrize(
    ("notes", "fault"),
    [
        (None, "does not exist"),
        (b"One\nM\xf4n", "UTF-8, at line 2"),
        ("One".encode("utf-16-le"), "UTF-8, at line 1"),
        (b"\xef\xbb\xbf \n", "is empty"),
        (b"a" * (MOST_BYTES + 1), "is larger than"),
    ],
    ids=["missing", "latin", "utf-16", "empty", "huge"],
)
def test_an_unusable_file_is_refused_before_the_data_is_read(cli, tmp_path, command, notes, fault):
    config = write(tmp_path, notes)
    (tmp_path / "deaths.parquet").unlink()
    done = cli(command, config, "--year", 2001, "--out", tmp_path / "out", *["--direct"] * (command == "run"))
    message = " ".join(done.err.split())
    assert done.status == 2 and "notes.md" in message and fault in message and "deaths" not in message
    assert not (tmp_path / "out").exists()


def test_an_edit_makes_a_release_and_verification_needs_no_commentary(cli, tmp_path):
    config = write(tmp_path, formats=["parquet"])
    assert [run(cli, config).name for _ in range(2)] == ["r001", "r001"]
    (tmp_path / "notes.md").write_text("Other words.")
    release = run(cli, config)
    differences = manifest(release)["revision"]["differences"]
    assert [(each["kind"], each["name"]) for each in differences] == [("input", "commentary")]
    (tmp_path / "notes.md").unlink()
    done = cli("verify", release, "--recompute", "--config", config)
    assert done.status == 0 and "from the input files" in " ".join(done.out.split())


@pytest.mark.parametrize("name", ["notes.md", "notes.en-US.md"])
def test_a_file_that_changes_or_appears_during_a_run_is_noticed(cli, tmp_path, monkeypatch, name):
    config = write(tmp_path, formats=["parquet"], languages=["en", "en-US"])
    monkeypatch.setattr(releasing, "write_revision_page", lambda *_: (tmp_path / name).write_text("Later."))
    done = cli("run", config, "--year", 2001, "--out", tmp_path / "out", "--direct")
    assert done.status == 2 and "changed during the run" in " ".join(done.err.split())
    assert not list(tmp_path.glob("out/*/r*"))


@pytest.mark.slow
def test_each_language_has_its_own_text_or_else_the_first(cli, tmp_path, browser):
    (tmp_path / "notes.en-US.md").write_text("A *harsh* winter.")
    publish = pseudo_settings(tmp_path, first=False) | {"languages": ["en", CODE, "en-US"]}
    release = run(cli, write(tmp_path, NOTES.encode("utf-8-sig"), **publish))
    for name, language, word in ((f".{CODE}", "en", "hard"), (".en-US", "en-US", "harsh")):
        with opened(browser, release, f"report{name}.html") as page:
            expect(page.locator(f"#commentary [lang={language}] em")).to_have_text(word)
    with opened(browser, release, viewport={"width": 320, "height": 640}) as page:
        expect(page.locator("#commentary :is(h3, h4)")).to_have_text(["Why it fell", "In detail"])
        expect(page.locator("#commentary p")).to_contain_text("a map and <script>alert(1)</script>.")
        assert page.evaluate("document.documentElement.scrollWidth") == 320
        assert violations(page) == []
        page.locator("#commentary a").click()
        expect(page.locator("#method h2")).to_be_in_viewport()
