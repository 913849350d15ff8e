"""The command `wardlife query`: what it reads, refuses, writes and logs."""

import json
import shutil

import pandas as pd
import pyarrow as pa
import pytest

import wardlife
from asking import ask, places_frame, released
from countries import country
from releases import AWKWARD_NAMES, as_read, contents, listing, scale, table
from wardlife.release.query_log import QUERY_LOG

SIZES = {"P1": {"0114": 9000, "0115": 4000, "A3": 5000}, "P2": {"SE0201": 12000, "SE0202": 6000}}
GOOD = "place,area_code,share\nNorth,0114,\nNorth,SE0201,0.25\nSouth,0115,1\nSouth,SE0202,1\n"
FILES = sorted(
    f"{name}.{end}"
    for name in ("differences", "life_expectancy")
    for end in ("csv", "csv-metadata.json", "parquet")
)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    return released(country(SIZES), tmp_path_factory.mktemp("made"), input={"simulated": True})


@pytest.fixture
def release(made, tmp_path):
    return shutil.copytree(made.path, tmp_path / "out/2001/r001")


@pytest.fixture
def query(cli, tmp_path):
    def run(release, text=GOOD, out="answer"):
        (tmp_path / "places.csv").write_text(text, encoding="utf-8")
        return cli("query", release, tmp_path / "places.csv", "--out", tmp_path / out)

    return run


@pytest.fixture
def refused(query, tmp_path):
    """Run a query that must be refused with nothing written or logged, and return its message."""

    def run(*arguments, **options):
        before = contents(tmp_path)
        done = query(*arguments, **options)
        assert done.status == 2
        assert contents(tmp_path) | {"places.csv": b""} == before | {"places.csv": b""}
        return done.err

    return run


def test_an_answer_is_written_and_logged_and_the_release_is_unchanged(cli, query, release, tmp_path):
    before = contents(release)
    done = query(release)
    assert done.status == 0 and listing(tmp_path / "answer") == FILES and contents(release) == before
    assert listing(release.parent) == ["queries.jsonl", "r001"]
    answer = ask(release, North={"0114": 1, "SE0201": 0.25}, South="0115 SE0202")
    for name in ("life_expectancy", "differences"):
        pd.testing.assert_frame_equal(table(tmp_path / "answer", name), as_read(getattr(answer, name)))
    written = pd.read_csv(tmp_path / "answer/differences.csv")
    assert written["upper"].tolist() == pytest.approx(answer.differences["upper"].tolist())
    notes = json.loads((tmp_path / "answer/differences.csv-metadata.json").read_text())["rdfs:comment"]
    assert "simulated" in notes[0] and "2001/r001" in notes[1]
    assert f"{answer.life_expectancy['life_expectancy'][3]:.1f}" in done.out

    by_command, by_python = QUERY_LOG.read(release.parent)
    assert by_command.places == by_python.places and by_command.release == "2001/r001"
    assert by_command.places[0].shares == {"0114": 1, "SE0201": 0.25}
    assert cli("export", release, tmp_path / "public").status == 0
    assert not list((tmp_path / "public").rglob("queries*"))


def test_every_kind_of_table_gives_the_same_answer(release, tmp_path):
    frame = places_frame({"North": {"0114": 1, "A3": 0.25}, "South": "0115 SE0201"})
    frame.to_parquet(tmp_path / "places.parquet")
    frame.to_excel(tmp_path / "places.xlsx", index=False)
    frame.to_csv(tmp_path / "places.csv", index=False, sep=";", decimal=",")
    unpadded = frame.replace({"area_code": {"0114": 114}, "share": {1: None}})
    expected = wardlife.query(release, frame).life_expectancy
    for places in (*tmp_path.glob("places.*"), pa.Table.from_pandas(frame), unpadded):
        pd.testing.assert_frame_equal(wardlife.query(str(release), places).life_expectancy, expected)


def test_names_stay_text(query, release, tmp_path):
    names = [*AWKWARD_NAMES, "007", "[red]NA"]
    assert query(release, places_frame(dict.fromkeys(names, "0114 SE0201")).to_csv(index=False)).status == 0
    assert set(table(tmp_path / "answer")["area_code"]) == set(names)
    assert "\"'=SUM" in (tmp_path / "answer/life_expectancy.csv").read_text(encoding="utf-8")
    assert table(tmp_path / "answer", "differences").empty


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("West,SE02001,1", "line 6: 'SE02001'. Did you mean SE0201"),
        ("West,ward a3,1", "Did you mean A3?"),
        ("West,P1,1", "That is a wider place"),
        ("West,,1", "area_code is blank"),
        (",A3,1", "place is blank"),
        (",A3,", "place is blank"),
        ("West,A3,25", "share is over 1"),
        ("West,A3,0", "share is not above 0"),
        ("West,A3,-0.5", "share is not above 0"),
        ("West,A3,half", "share is not a number"),
        ("North,114,0.5", "0114 in 'North'"),
        ("north,A3,1", "'North' and 'north'"),
    ],
)
def test_a_faulty_row_is_refused(refused, release, rows, message):
    assert message in refused(release, f"{GOOD}{rows}\n")


def test_a_table_without_its_columns_and_arguments_of_the_wrong_kind_are_refused(refused, release):
    assert "has no column place. Head the columns" in refused(release, "seat,area_code\nNorth,0114\n")
    for arguments in (
        (release, {"North": ["0114"]}),
        (release, pd.DataFrame({"place": ["North"]})),
        (2001, "x"),
    ):
        with pytest.raises(wardlife.InputError):
            wardlife.query(*arguments)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (f"{GOOD}West,SE0201,0.9\n", "add up to more than 1 for SE0201"),
        (f"{GOOD}West,SE0201,0.75\nAll,SE0201,1\n", ""),
        ("place,area_code,part\nNorth,0114,0.5\n", "not read: 'part'"),
        (f"{GOOD}West,,\n", "line 6 was taken for a note"),
    ],
)
def test_what_is_only_doubtful_draws_a_warning(query, release, text, warning):
    done = query(release, text)
    assert done.status == 0 and warning in done.err and bool(done.err) == bool(warning)


def test_a_public_copy_and_a_damaged_release_are_refused(cli, refused, release, tmp_path):
    assert cli("export", release, tmp_path / "public").status == 0
    assert "public copy, which has no counts" in refused(tmp_path / "public")
    (release / "internal/counts.parquet").write_bytes(b"")
    assert "counts.parquet: was altered" in refused(release)


def test_only_a_public_release_is_queried_and_a_superseded_one_draws_a_warning(cli, query, refused, tmp_path):
    land = country(SIZES)
    first = released(land, tmp_path, publish={"approval": True}).path
    assert "is awaiting approval" in refused(first)
    options = ["--year", 2001, "--out", tmp_path / "out", "--direct", "--draft", tmp_path / "draft"]
    assert cli("run", tmp_path / "wards.toml", *options).status == 0
    assert "is a draft" in refused(tmp_path / "draft")
    assert cli("approve", first, "--by", "Ann").status == 0
    scale(land.population, "A3", 1.05)
    released(land, tmp_path)
    assert "is superseded, and r002 is current" in query(first).err
    with pytest.warns(UserWarning, match="superseded"):
        wardlife.query(first, tmp_path / "places.csv")
    assert cli("withdraw", first, "--reason", "wrong").status == 0
    assert "was withdrawn" in refused(first, out="later")


def test_the_answer_goes_only_in_an_empty_folder_outside_every_release(
    cli, query, refused, release, tmp_path
):
    assert cli("export", release, tmp_path / "public").status == query(release).status == 0
    for out in ("answer", "out/2001", "out/2001/r001/answer", "out/2001/r002", "public/answer", "places.csv"):
        refused(release, out=out)


def test_a_failure_to_write_leaves_no_folder_and_the_request_stays_logged(
    query, release, tmp_path, monkeypatch
):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("wardlife.production.queries.saving.write_pieces_as_csv", full)
    assert query(release).status == 1 and not (tmp_path / "answer").exists()
    assert len(QUERY_LOG.read(release.parent)) == 1

    monkeypatch.undo()
    monkeypatch.setattr("wardlife.release.chained_log.move", full)
    assert query(release).status == 1 and not (tmp_path / "answer").exists()
    assert len(QUERY_LOG.read(release.parent)) == 1 and listing(release.parent) == ["queries.jsonl", "r001"]


def test_a_damaged_log_stops_further_queries(query, refused, release):
    assert query(release).status == 0
    log = release.parent / "queries.jsonl"
    log.write_bytes(log.read_bytes().replace(b"0.25", b"0.75"))
    assert "queries.jsonl: is damaged at line 1" in refused(release, out="second")
