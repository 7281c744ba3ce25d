"""People and their roles, through the commands."""

import os
import subprocess

import pytest

from app.config import people
from app.config.wire import Wire
from app.laboratory import backup
from app.records.series import Series
from tests.command import trekbank
from tests.in_process import STRONG_N, here, issue, table_series
from tests.processes import run_started, until, wait_for
from tests.series_data import attached, pages, pull

MANAGER, AUTHORISER, OPERATOR = "Manager", "Zoë Reviewer", "Technician"


def as_person(name, **more):
    return {"TREKBANK_PERSON": name, "TREKBANK_PASSWORD": f"secret of {name}"} | more


@pytest.fixture(autouse=True)
def staff(monkeypatch):
    monkeypatch.setattr(people, "_SCRYPT_COST", 16)
    for name, role in ((MANAGER, "manager"), (AUTHORISER, "authoriser"), (OPERATOR, "operator")):
        env = as_person(MANAGER, TREKBANK_NEW_PASSWORD=f"secret of {name}")
        here("people", "add", name, "--role", role, "--function", f"Head {role}", env=env)
    yield
    people.log_out()


def test_a_change_needs_a_login_and_the_trail_holds_person_and_account(tmp_path, home):
    folder = tmp_path / "series"
    assert "needs a login" in here("series", "create", folder, expect=2).said and not folder.exists()
    wrong = as_person(OPERATOR, TREKBANK_PASSWORD="guess")
    assert "not the password" in here("series", "create", folder, expect=2, env=wrong).said
    table_series(folder, env=as_person(OPERATOR))
    here("series", "set", folder, "--batch", "7", "--by", MANAGER, expect=2, env=as_person(OPERATOR))
    pull(folder / "late.h5")  # a run joins, and anyone may look, with nobody logged in
    trail = here("series", "show", folder, "--json").json["trail"]
    assert (trail[0]["who"], trail[0]["role"], trail[-1]["specimen"]) == (OPERATOR, "operator", "late")
    assert trail[0]["account"].startswith(people.account() + "@") and "(build " in trail[0]["software"]
    assert not any(
        b"secret of" in path.read_bytes() for place in (home, folder) for path in place.rglob("*.*")
    )
    assert here("people", "log", "--json").json["log"][-1]["what"] == "wrong password"


@pytest.mark.long
def test_only_an_authoriser_issues_and_with_a_second_person_not_their_own_work(tmp_path):
    folder, pdf = table_series(tmp_path / "series", env=as_person(AUTHORISER)), tmp_path / "out.pdf"
    release = ("certificate", folder, "--out", pdf, "--authorise")
    assert "role of authoriser" in here(*release, OPERATOR, expect=2, env=as_person(OPERATOR)).said
    assert "needs a login" in here(*release, MANAGER, expect=2, env=as_person(OPERATOR)).said
    here("people", "second-person", "on", expect=2, env=as_person(AUTHORISER))
    here("people", "second-person", "on", env=as_person(MANAGER))
    assert (
        "a second person must"
        in here(*release, "zoe\u0308  reviewer", expect=2, env=as_person(AUTHORISER)).said
    )
    number = issue(folder, pdf, by="manager", env=as_person(MANAGER))
    assert "Manager Head manager" in pages(pdf)[0] and attached(pdf)["authenticated"]
    here("withdraw", number, "--reason", "Wrong", expect=2, env=as_person(OPERATOR))
    here("withdraw", number, "--reason", "Wrong", env=as_person(AUTHORISER))


def test_whoever_recorded_a_run_is_no_second_person(tmp_path):
    here("people", "second-person", "on", env=as_person(MANAGER))
    run = pull(tmp_path / "loose" / "one.h5", STRONG_N[0], operator=MANAGER)
    release = ("certificate", run, "--out", tmp_path / "out.pdf", "--authorise", MANAGER)
    assert "a second person must" in here(*release, expect=2, env=as_person(MANAGER)).said


def test_only_a_manager_changes_settings(tmp_path, home):
    for command in (("laboratory", "--name", "Lab"), ("backup", "set", tmp_path), ("people", "off")):
        assert "role of manager" in here(*command, expect=2, env=as_person(AUTHORISER)).said
    wire = Wire.load("crapal-3.15").model_copy(update={"name": "mine"})
    people.log_in(AUTHORISER, f"secret of {AUTHORISER}")
    with pytest.raises(people.NotAllowed):
        wire.save()
    assert not list(home.glob("wires/*"))
    people.log_in(MANAGER, f"secret of {MANAGER}")
    wire.save()
    assert here("people", "log", "--json").json["log"][-1]["what"] == "changed wires/mine.toml"


@pytest.mark.long
def test_passwords_roles_and_leaving(tmp_path):
    new = {"TREKBANK_NEW_PASSWORD": "another secret"}
    here("people", "password", MANAGER, expect=2, env=as_person(OPERATOR, **new))
    here("people", "password", OPERATOR, expect=2, env=as_person(OPERATOR, TREKBANK_NEW_PASSWORD="short"))
    here("people", "password", OPERATOR, env=as_person(OPERATOR, **new))
    here("series", "create", tmp_path / "a", expect=2, env=as_person(OPERATOR))
    here("series", "create", tmp_path / "a", env=as_person(OPERATOR, TREKBANK_PASSWORD="another secret"))
    assert (
        "only manager" in here("people", "set", MANAGER, "--retired", expect=2, env=as_person(MANAGER)).said
    )
    here("people", "set", AUTHORISER, "--retired", env=as_person(MANAGER))
    here("series", "create", tmp_path / "b", expect=2, env=as_person(AUTHORISER))
    assert [each["retired"] for each in here("people", "list", "--json").json["people"]] == [
        False,
        True,
        False,
    ]
    here("people", "off", env=as_person(MANAGER))
    here("series", "create", tmp_path / "b")


def test_a_damaged_list_allows_no_change_and_never_stands_in_the_way_of_stop(tmp_path, home):
    (home / "people.json").write_text("{", encoding="utf-8")
    assert "people.json: is damaged" in here("series", "create", tmp_path / "a", expect=2).said
    assert "No test is running" in here("stop", expect=2).said


@pytest.mark.long
def test_a_run_needs_a_login_and_stopping_it_none_and_it_is_backed_up_under_its_operators_name(tmp_path):
    here("series", "create", folder := tmp_path / "series", "--wire", "crapal-3.15", env=as_person(MANAGER))
    here("backup", "set", tmp_path / "disk", env=as_person(MANAGER))
    command = ("run", "spectrum", "--rig", "virtual", "--yes", "--out", folder / "spectrum-1.h5")
    assert "needs a login" in trekbank(*command, expect=2, stdin=subprocess.DEVNULL).stderr
    with run_started(*command, env=os.environ | as_person(OPERATOR)) as (process, watcher):
        until(
            watcher,
            lambda progress: progress.phase == "running" and (folder / "spectrum-1.h5.journal").exists(),
        )
        trekbank("stop", stdin=subprocess.DEVNULL)
        process.wait(300)
    assert (folder / "spectrum-1.h5").exists()
    wait_for(lambda: list((tmp_path / "disk").rglob("spectrum-1.h5")) and not backup.status().warning, 120)
    joined = Series.open(folder).trail[-1]
    assert (joined.action, joined.who, joined.role) == ("add", OPERATOR, "operator")
