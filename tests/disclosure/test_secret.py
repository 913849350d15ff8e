"""The secret is needed, stays the same, and reaches nothing that a run writes or prints."""

import base64
import re
import shutil

import pytest
from openpyxl import load_workbook

from causes import BY_CAUSE, with_causes
from countries import country
from releases import contents, manifest, run, table
from wardlife.config import load_config
from wardlife.disclosure.secret import read_secret

SECRET = "wq7Zk2mXv9Lp4RtY8cNb3HsJ6dFg1AeU"
NOISE = {"smallest_count": 5, "protection": "noise", "secret": "secret.txt"}


def configure(folder, late=0, sections=None, **publish):
    land = country()
    land.deaths.loc[land.deaths.eval("area_code == 'A1' and year == 2001 and age == 80"), "deaths"] += late
    land.deaths = with_causes(land.deaths)
    config = land.write(
        folder,
        input=BY_CAUSE,
        simulation={"replicates": 20},
        mortality={"indicators": ["smr"], "gaps": True},
        publish=NOISE | {"life_tables": ["parent"], "formats": ["long"]} | publish,
        **sections or {},
    )
    (folder / "secret.txt").write_text(SECRET + "\n")
    return config


def forms_of_secret(config):
    key = read_secret(load_config(config)).key
    return [
        SECRET[:12].encode(),
        SECRET.encode().hex().encode(),
        key,
        key.hex().encode(),
        base64.b64encode(key),
        repr(key).encode(),
    ]


@pytest.mark.parametrize(
    ("publish", "text", "fault"),
    [
        ({}, SECRET[:31] + " \n", "has under 32 characters"),
        ({"secret": SECRET}, "", "does not exist"),
        ({"secret": "."}, "", "does not exist"),
        ({"smallest_count": 0}, SECRET, "needs a smallest_count"),
        ({"protection": "withhold"}, SECRET, "secret is used only with"),
    ],
)
def test_a_secret_that_cannot_be_used_is_refused_and_not_quoted(cli, tmp_path, publish, text, fault):
    config = configure(tmp_path, **publish)
    (tmp_path / "secret.txt").write_text(text)
    for command in (["check"], ["run", "--direct"]):
        done = cli(*command, config, "--year", 2001, "--out", tmp_path / "out")
        assert done.status == 2 and fault in " ".join(done.err.split())
        assert SECRET[:12] not in done.out + done.err
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_changed_secret_is_refused_for_any_year_and_a_moved_one_changes_nothing(cli, tmp_path):
    first, out = run(cli, configure(tmp_path)), tmp_path / "out"
    (tmp_path / "moved.txt").write_bytes(b"\xef\xbb\xbf" + SECRET.encode() + b"\r\n")
    config = configure(tmp_path, secret="moved.txt")
    assert run(cli, config) == first
    (tmp_path / "moved.txt").write_text(SECRET[::-1])
    for command, year in ((["check"], 2001), (["run", "--direct"], 2001), (["run", "--direct"], 2002)):
        done = cli(*command, config, "--year", year, "--out", out)
        assert done.status == 2 and "not hold the secret of release 2001/r001" in " ".join(done.err.split())
    other = run(cli, config, out=tmp_path / "other")
    assert manifest(other)["secret_fingerprint"] != manifest(first)["secret_fingerprint"]
    assert not table(other)["deaths"].equals(table(first)["deaths"])


@pytest.mark.slow
def test_a_release_tells_readers_of_the_noise_and_holds_no_form_of_the_secret(cli, tmp_path):
    formats = ["parquet", "csv", "xlsx", "html"]
    run(cli, configure(tmp_path, formats=formats))
    config = configure(tmp_path, late=6, formats=formats)
    done = cli("run", config, "--year", 2001, "--out", tmp_path / "out", "--direct")
    release = tmp_path / "out/2001/r002"
    cells = repr([list(sheet.values) for sheet in load_workbook(release / "tables.xlsx")])
    written = [*contents(tmp_path / "out").values(), cells.encode(), (done.out + done.err).encode()]
    assert not [form for form in forms_of_secret(config) for each in written if form in each]
    assert "secret" not in str(manifest(release)["inputs"])
    for text in (cells, (release / "report.html").read_text()):
        assert "slightly altered" in text and "may not add up" in text

    page = (release / "internal/disclosure.html").read_text()
    true, shown = (
        table(release, name)["deaths"] for name in ("internal/unprotected/life_tables", "life_tables")
    )
    row = re.search(r"<td>life_tables<td>.*", page)[0].split("<td>")
    expected = [len(true), shown.isna().sum(), (shown.notna() & (shown != true)).sum()]
    assert [int(cell.split()[0]) for cell in row[4:7]] == expected and min(expected) > 0


@pytest.mark.slow
def test_recomputing_uses_the_secret_or_says_what_it_could_not_check(cli, tmp_path):
    run(cli, configure(tmp_path / "in"), out=tmp_path / "out")
    release = run(cli, configure(tmp_path / "in", late=2), out=tmp_path / "out")

    def verified():
        done = cli("verify", release, "--recompute")
        assert done.status == 0, done.err
        return " ".join(done.out.split())

    assert "hold noise" not in verified()
    (tmp_path / "in/secret.txt").write_text(SECRET[::-1])
    assert re.search(
        "not checked, since .* does not hold the secret .*: life_expectancy, life_tables, mort", verified()
    )
    (tmp_path / "in/secret.txt").write_text(SECRET)
    (tmp_path / "in/deaths.parquet").unlink()
    assert "stored counts" in (said := verified()) and "hold noise" not in said
    shutil.rmtree(tmp_path / "in")
    assert "not checked, since the file that publish.secret names does not exist" in verified()
