"""A release is made, approved, superseded or withdrawn, and is revised against what the public last had."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import wardlife
from countries import country
from releases import WARDLIFE, by_area, contents, listing, manifest, run, scale
from wardlife.publish.wording import release_name
from wardlife.release.history import History

STATES = ("awaiting approval", "current", "superseded", "withdrawn")


class Office:
    """A small country whose releases go in `folder/out/2001`."""

    def __init__(self, cli, folder):
        self.cli, self.folder, self.year = cli, folder, folder / "out" / "2001"
        self.log = self.year / "approvals.jsonl"

    def configure(self, doubled="", approval=True, **publish):
        """Write the input, with twice the deaths in the area `doubled`."""
        land = country()
        scale(land.deaths, doubled, 2)
        publish |= {"approval": approval}
        checks = {"accept": ["coverage_changed"]}
        return land.write(self.folder, simulation={"replicates": 0}, checks=checks, publish=publish)

    def run(self, *arguments, **publish):
        config = self.configure(*arguments, **publish)
        return self.cli("run", config, "--year", 2001, "--out", self.year.parent, "--direct")

    def approve(self, name, by="Ana"):
        return self.cli("approve", self.year / name, "--by", by)

    def withdraw(self, name):
        return self.cli("withdraw", self.year / name, "--reason", "Wrong file", "--by", "Bo")

    def export(self, name):
        shutil.rmtree(self.folder / "public", ignore_errors=True)
        done = self.cli("export", self.year / name, self.folder / "public")
        assert (self.folder / "public").exists() == (done.status == 0)
        return done

    def states(self):
        rows = [line for line in self.cli("releases", self.year.parent).out.splitlines() if "2001/r" in line]
        return [next(state for state in STATES if state in row) for row in rows]

    def entries(self):
        return [json.loads(line) for line in self.log.read_bytes().splitlines()]

    def revised_areas(self, name):
        rows = by_area(self.year / name).query("level == 'area'")
        return list(rows.index[rows["flags"].str.contains("revised")])


@pytest.fixture(scope="module")
def three_releases(tmp_path_factory):
    """r001 is approved. r002 doubles the deaths of A1, and r003 those of B1 instead. Both await approval."""
    from wardlife.production.approval import approve

    office = Office(None, tmp_path_factory.mktemp("three"))
    approve(wardlife.run(office.configure(), 2001, office.year.parent), "Ana", "Seen")
    for area in ("A1", "B1"):
        wardlife.run(office.configure(area), 2001, office.year.parent)
    return office.folder


@pytest.fixture
def office(cli, tmp_path, three_releases):
    return Office(cli, Path(shutil.copytree(three_releases, tmp_path / "office")))


def test_a_release_waits_for_approval_and_its_files_never_change(cli, tmp_path):
    office = Office(cli, tmp_path)
    release = office.year / "r001"
    for _ in range(2):
        assert f"wardlife approve {release} --by NAME" in office.run().out
    assert (office.states(), office.export("r001").status) == (["awaiting approval"], 2)
    before = contents(release)
    assert cli("approve", release, "--by", " Siân ", "--note", "Line one\nline two").status == 0
    assert (office.states(), office.export("r001").status) == (["current"], 0)
    [entry] = office.entries()
    opened = wardlife.open_release(release)
    assert (entry["by"], entry["reason"], opened.state) == ("Siân", "Line one\nline two", "current")
    assert entry["manifest_sha256"] == opened.manifest_sha256
    assert contents(release) == before


def test_a_revision_is_measured_against_the_public_release_and_not_an_attempt(office, cli):
    assert office.states() == ["current", "awaiting approval", "awaiting approval"]
    assert manifest(office.year / "r003")["revision"]["previous"] == "r001"
    assert office.revised_areas("r003") == ["B1"]
    for name in ("r001", "r002"):
        assert cli("verify", office.year / name).status == 0
    assert cli("verify", office.year / "r003", "--recompute").status == 0


def test_with_nothing_public_a_release_is_a_first_release(cli, tmp_path):
    office = Office(cli, tmp_path)
    office.run()
    office.withdraw("r001")
    office.run("A1", formats=["html"])
    assert manifest(office.year / "r002")["revision"] is None
    assert "2000 to 2002, first release" in (office.year / "r002" / "report.html").read_text("utf-8")
    assert office.approve("r002").status == 0
    office.run("B1")
    assert release_name("", "r003", manifest(office.year / "r003")["revision_number"]) == ", revision 1"


def test_an_overtaken_release_cannot_be_approved_and_a_rerun_replaces_it(office):
    assert office.approve("r002").status == 0
    refused = office.approve("r003")
    assert (refused.status, "Run again" in refused.err) == (2, True)
    office.run("B1")
    assert office.revised_areas("r004") == ["A1", "B1"]
    assert office.approve("r004").status == 0
    assert office.states() == ["superseded", "superseded", "awaiting approval", "current"]
    assert office.export("r003").status == 2
    assert [each.name for each in History.read(office.year).ever_public()] == [
        "2001/r001",
        "2001/r002",
        "2001/r004",
    ]


def test_an_earlier_release_is_restored_only_after_the_later_is_withdrawn(office):
    office.approve("r003")
    exported = office.export("r001")
    assert (exported.status, "superseded" in exported.err) == (0, True)
    assert [office.approve(name).status for name in ("r001", "r002")] == [2, 2]
    office.withdraw("r003")
    assert office.states() == ["superseded", "awaiting approval", "withdrawn"]
    assert (office.export("r003").status, office.approve("r003").status) == (2, 2)
    assert office.approve("r001").status == 0
    assert office.states() == ["current", "awaiting approval", "withdrawn"]
    assert office.approve("r002").status == 2, "it was made before the public had r003"


def test_a_withdrawn_release_is_not_made_again_but_is_what_the_next_revises(office):
    office.approve("r003")
    office.withdraw("r003")
    assert "withdrawn by Bo" in office.run("B1").out
    with pytest.warns(UserWarning, match="withdrawn"):
        assert wardlife.run(office.configure("B1"), 2001, office.year.parent).state == "withdrawn"
    office.run(approval=False)
    assert manifest(office.year / "r004")["revision"]["previous"] == "r003"
    assert office.states()[2:] == ["withdrawn", "current"]


def test_withdrawing_an_attempt_leaves_the_current_release(office):
    office.withdraw("r003")
    assert office.states() == ["current", "awaiting approval", "withdrawn"]
    assert office.approve("r002").status == 0


def test_neither_the_key_alone_nor_a_return_to_the_current_input_makes_a_release(office):
    assert "awaiting approval" in office.run("B1", approval=False).out
    assert "2001/r001, which stands" in office.run().out
    assert office.states() == ["current", "awaiting approval", "awaiting approval"]


def test_a_repeat_adds_no_entry_and_a_second_approver_does(office):
    for by in ("Bo", "Bo", "Cy"):
        assert office.approve("r002", by).status == 0
    assert [office.withdraw("r002").status for _ in range(2)] == [0, 0]
    assert [entry["by"] for entry in office.entries()] == ["Ana", "Bo", "Cy", "Bo"]


@pytest.mark.parametrize(
    "arguments",
    [
        ("approve", "--by", " "),
        ("approve", "--by", "\u200b"),
        ("approve", "--by", "Ana\nBo"),
        ("approve", "--by", "Ana\udcff"),
        ("approve", "--by", "Ana", "--note", "\x1b[2J"),
        ("withdraw", "--reason", " \n"),
    ],
)
def test_unusable_text_is_refused(office, cli, arguments):
    assert cli(arguments[0], office.year / "r002", *arguments[1:]).status == 2
    assert len(office.entries()) == 1


def test_a_draft_a_copy_and_a_damaged_release_cannot_be_approved(office, cli):
    draft, mirror, renamed = (office.folder / name for name in ("draft", "mirror/2001/r001", "renamed"))
    run(cli, office.configure(), "--draft", draft)
    assert cli("export", office.year / "r001", mirror).status == 0
    shutil.copytree(office.year / "r002", renamed)
    (office.year / "r003" / "life_expectancy.parquet").write_bytes(b"")
    before = contents(office.folder)
    for folder in (draft, mirror, renamed, office.year / "r003"):
        assert cli("approve", folder, "--by", "Ana").status == 2
    assert cli("withdraw", mirror, "--reason", "Wrong").status == 2
    assert contents(office.folder) == before
    assert office.withdraw("r003").status == 0


def test_an_approval_does_not_pass_to_other_contents(office, cli):
    office.approve("r003")
    file = office.year / "r003" / "manifest.json"
    file.write_text(json.dumps(manifest(file.parent) | {"reason": "Other"}), encoding="utf-8")
    assert (office.export("r003").status, cli("verify", file.parent).status) == (2, 1)
    assert office.run("A2").status == 2
    shutil.rmtree(file.parent)
    office.run("A2")
    assert listing(office.year) == ["approvals.jsonl", "r001", "r002", "r004"]


def test_the_chain_of_manifests_skips_attempts(office, cli):
    office.log.unlink()
    shutil.rmtree(office.year / "r002")
    file = office.year / "r001" / "manifest.json"
    file.write_bytes(file.read_bytes() + b"\n")
    assert cli("verify", file.parent).status == 1


def test_a_lost_log_stops_runs_until_the_approval_is_repeated(office):
    office.log.unlink()
    assert (office.export("r001").status, office.run("A2").status) == (2, 2)
    assert office.approve("r003").status == 2
    assert [office.approve(name).status for name in ("r001", "r003")] == [0, 0]


@pytest.mark.parametrize(
    "damage",
    [
        lambda log: log[:-20],
        lambda log: log.replace(b"Ana", b"Eve"),
        lambda log: log.partition(b"\n")[2],
        lambda log: b"",
        lambda log: log + b"7\n",
    ],
)
def test_a_damaged_log_is_never_taken_for_a_sound_one(office, cli, damage):
    office.withdraw("r001")
    office.log.write_bytes(damaged := damage(office.log.read_bytes()))
    for done in (
        office.export("r001"),
        office.approve("r002"),
        office.run("A2"),
        cli("releases", office.year),
    ):
        assert (done.status, "approvals.jsonl: is damaged at line" in done.err) == (2, True)
    assert office.log.read_bytes() == damaged


def test_a_log_survives_windows_line_ends(office):
    office.log.write_bytes(office.log.read_bytes().replace(b"\n", b"\r\n"))
    assert office.approve("r002").status == 0


def test_a_release_of_the_first_format_can_be_approved_and_withdrawn(cli, tmp_path):
    stored = Path(__file__).parents[1] / "release" / "format_1" / "r002"
    release = wardlife.open_release(shutil.copytree(stored, tmp_path / "2001" / "r002"))
    assert release.state == "current"
    assert cli("approve", release.path, "--by", "Ana").status == 0
    assert cli("withdraw", release.path, "--reason", "Wrong", "--by", "Bo").status == 0
    assert release.state == "withdrawn"


def test_a_run_that_an_approval_overtakes_starts_again(office, monkeypatch):
    from wardlife.production import approval, releasing

    def approve_meanwhile(*arguments):
        approval.approve(wardlife.open_release(office.year / "r002"), "Bo")
        return compute(*arguments)

    compute = releasing.compute
    monkeypatch.setattr(releasing, "compute", approve_meanwhile)
    office.run("A2")
    assert manifest(office.year / "r004")["revision"]["previous"] == "r002"


@pytest.mark.slow
def test_of_two_rival_approvals_at_once_exactly_one_is_recorded(office):
    commands = [[*WARDLIFE, "approve", office.year / name, "--by", name] for name in ("r002", "r003")]
    processes = [subprocess.Popen(command, stdout=subprocess.DEVNULL) for command in commands]
    assert sorted(process.wait() for process in processes) == [0, 2]
    assert len(office.entries()) == 2
    assert sorted(office.states()) == ["awaiting approval", "current", "superseded"]


DIES_AT_A_FLUSH = """
import itertools, os, sys
from wardlife.cli import exit_status
calls, fatal = itertools.count(1), int(sys.argv[1])
os.fsync = lambda descriptor: next(calls) == fatal and os._exit(9)
exit_status(sys.argv[2:])
"""


@pytest.mark.slow
@pytest.mark.parametrize(("flush", "state"), [(1, "awaiting approval"), (2, "current")])
def test_a_kill_leaves_an_approval_whole_or_absent(office, flush, state):
    command = [
        sys.executable,
        "-c",
        DIES_AT_A_FLUSH,
        str(flush),
        "approve",
        office.year / "r002",
        "--by",
        "Bo",
    ]
    assert subprocess.run(command, check=False).returncode == 9
    assert office.states()[1] == state
    assert office.approve("r002", "Bo").status == 0
    assert [entry["by"] for entry in office.entries()] == ["Ana", "Bo"]
    assert listing(office.year) == ["approvals.jsonl", "r001", "r002", "r003"]


def test_the_prefect_server_is_told_the_state_but_no_confidential_reason(office):
    from wardlife.config import load_config
    from wardlife.orchestration.flow import _summary_for_server
    from wardlife.production.releasing import Request, standing

    def told():
        request = Request(load_config(office.folder / "wards.toml"), 2001, office.year.parent)
        return " ".join(_summary_for_server(standing(request), request.config)[0].lines)

    office.run(smallest_count=5)
    assert f"wardlife approve {office.year / 'r004'} --by NAME" in told()
    office.withdraw("r004")
    assert [text in told() for text in ("withdrawn", "Wrong file", "stands")] == [True, False, False]
