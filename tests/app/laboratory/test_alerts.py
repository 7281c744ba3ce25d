import base64
import io
import logging
import os
import signal
import sys
import threading
import time
from dataclasses import replace
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest

from app.acquisition.channel import runners, serving
from app.acquisition.live import Live, Progress
from app.errors import BadInput
from app.laboratory import backup_settings
from app.laboratory.alerts import addresses
from app.laboratory.alerts.outbox import Outbox, dismiss_failed_alerts, failed_alerts
from app.laboratory.alerts.reporter import Reporter
from app.laboratory.alerts.sending import Alert, Failure, send
from app.laboratory.alerts.settings import AlertSettings
from app.laboratory.following import follow
from app.language import Translator
from tests.command import trekbank, trekbank_json
from tests.processes import started, until, wait_for
from tests.rigs import PATIENT, WIRE, record, rig_file, short_spectrum
from tests.servers import certified, dead_port, mail_server, web_server

tr = Translator()
PASSWORD = "p@ss/w:rd #1+%41&?"
ALERT = Alert("Proef <b>één</b>\nBcc: x", "Kracht: 12 N", "failure", b"\x89PNG picture")
NO_ROWS = np.empty((0, 3))
RUNNING = Progress(
    "running", run_file="s1.h5", specimen="S1", cycles_required=34710, years=30, force_n=2774.2
)


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def logged(caplog):
    """All that reaches a program's log."""
    caplog.set_level(logging.INFO)
    logging.getLogger().addHandler(handler := logging.StreamHandler(io.StringIO()))
    yield handler.stream
    logging.getLogger().removeHandler(handler)


def alerts(**options):
    return AlertSettings(destinations=[{"name": "Night", "url": "json://127.0.0.1"}], **options)


def hook(server, path="/hook"):
    return addresses.webhook(tr, f"http://127.0.0.1:{server.port}{path}")


def mail(port, **options):
    usual = {"to": "a@lab.invalid; b@lab.invalid", "sender": "rig@lab.invalid", "security": "insecure"}
    return addresses.email(tr, server="127.0.0.1", port=port, **usual | options)


def test_mail_arrives_encrypted_with_its_plot_whatever_the_password_holds(tmp_path, monkeypatch):
    tls, trusted = certified(tmp_path)
    with mail_server(("rig@lab.invalid", PASSWORD), tls) as server:
        destination = mail(server.port, security="starttls", password=PASSWORD)
        assert send(destination, ALERT) == Failure.ENCRYPTION
        monkeypatch.setenv("SSL_CERT_FILE", str(trusted))
        assert send(mail(server.port, security="starttls", password="wrong"), ALERT) == Failure.LOGIN
        assert send(destination, ALERT) is None
    assert [to for to, _ in server.received] == [["a@lab.invalid"], ["b@lab.invalid"]]
    message = server.received[0][1]
    assert (message["Subject"], message["Bcc"]) == ("Proef <b>één</b> Bcc: x", None)
    assert message.get_body().get_content().strip() == "Kracht: 12 N"
    assert [part.get_content() for part in message.iter_attachments()] == [ALERT.plot]


def test_a_mail_server_without_encryption_is_not_given_the_password():
    with mail_server(("rig@lab.invalid", PASSWORD)) as server:
        assert send(mail(server.port, security="starttls", password=PASSWORD), ALERT) == Failure.ENCRYPTION
        assert not server.received
        assert send(mail(server.port), ALERT) is None


def test_a_webhook_is_called_at_the_very_address_that_was_pasted():
    with web_server() as server:
        destination = hook(server, "/a%20b/hook?key=s%2Bcret&method=x")
        assert send(destination, ALERT) is None
    (request,) = server.received
    assert urlsplit(request.path).path == "/a%20b/hook"
    assert parse_qs(urlsplit(request.path).query) == {"key": ["s+cret"], "method": ["x"]}
    assert (request.json["message"], request.json["type"]) == ("Kracht: 12 N", "failure")
    assert base64.b64decode(request.json["attachments"][0]["base64"]) == ALERT.plot
    assert destination.name == "Webhook on 127.0.0.1"


@pytest.mark.parametrize(
    "start", ["", "/powerautomate/automations/direct", "/powerautomate/automations/direct/cu/7"]
)
def test_teams_is_called_at_the_workflows_link(tmp_path, monkeypatch, start):
    tls, trusted = certified(tmp_path)
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(trusted))
    path = f"{start}/workflows/0a1b2c/triggers/manual/paths/invoke"
    query = "api-version=1&sp=%2Ftriggers%2Fmanual%2Frun&sv=1.0&sig=Ab-c_9"
    with web_server(tls=tls) as server:
        assert send(addresses.teams(tr, f" https://127.0.0.1:{server.port}{path}?{query}\n"), ALERT) is None
    (request,) = server.received
    assert (urlsplit(request.path).path, parse_qs(urlsplit(request.path).query)) == (path, parse_qs(query))
    assert "Kracht: 12 N" in str(request.json)


def test_ntfy_gets_the_words_alone_if_it_takes_no_pictures():
    with web_server(lambda request: 400 if request.body == ALERT.plot else 200) as server:
        destination = addresses.ntfy(tr, f"http://127.0.0.1:{server.port}/rig-x7", "tk_secret")
        assert send(destination, ALERT) is None
    assert urlsplit(server.refused[0].path).path == "/rig-x7"
    (request,) = server.received
    assert (request.json["topic"], request.headers["Authorization"]) == ("rig-x7", "Bearer tk_secret")
    assert "rig-x7" not in destination.name


@pytest.mark.parametrize("make", [addresses.from_url, addresses.teams, addresses.ntfy, addresses.webhook])
@pytest.mark.parametrize(
    "link", ["", "s3cret", "nothing://u:s3cret@127.0.0.1/", "http://u:s3cret@127.0.0.1:x/a"]
)
def test_a_bad_link_is_refused_without_being_quoted(make, link, logged):
    with pytest.raises(BadInput) as refusal:
        make(tr, link)
    assert "s3cret" not in str(refusal.value) + logged.getvalue()


@pytest.mark.parametrize(
    "line", ["url = json://u:s3cret@127.0.0.1", 'destinations = "json://u:s3cret@127.0.0.1"']
)
def test_a_damaged_settings_file_is_refused_without_being_quoted(home, line):
    (home / "alerts.toml").write_text(line + "\n")
    with pytest.raises(BadInput, match=r"alerts\.toml") as refusal:
        AlertSettings.load()
    assert "s3cret" not in str(refusal.value) + repr(refusal.value.__context__)


def test_an_alert_is_tried_again_and_a_dead_server_holds_up_no_other(home, logged):
    answers, words = iter([503, 503]), replace(ALERT, plot=None)
    with (
        web_server(lambda _: next(answers, 200)) as server,
        dead_port() as port,
        Outbox([mail(port, password=PASSWORD), hook(server)], retry_after_s=[0, 0]) as outbox,
    ):
        outbox.post(words)
    assert (len(server.refused), len(server.received)) == (2, 1)
    (failed,) = failed_alerts()
    assert (failed.attempts, failed.failure) == (3, Failure.UNREACHABLE)
    assert "did not reach E-mail to a@lab.invalid, b@lab.invalid. The server did not answer" in failed.told(
        tr
    )
    assert "w:rd" not in logged.getvalue() + "".join(path.read_text() for path in home.glob("undelivered/*"))
    dismiss_failed_alerts()
    assert failed_alerts() == []


def test_posting_waits_for_no_server_and_stale_progress_is_dropped():
    answer = threading.Event()
    with web_server(lambda _: answer.wait() and 200) as server, Outbox([hook(server)], [0]) as outbox:
        for alert in (Alert("waits", "."), Alert("old", ".", expires=True), Alert("ended", ".")):
            outbox.post(alert)
        assert not server.received
        answer.set()
    assert list(dict.fromkeys(request.json["title"] for request in server.received)) == ["waits", "ended"]
    assert failed_alerts() == []


def test_a_night_is_told_once_per_event():
    sent = []
    reporter = Reporter(alerts(progress_minutes=60), sent.append, Progress())
    held = replace(
        RUNNING, phase="paused", cause="slip limit", message="The slip is 26 mm.", cycles_verified=1234
    )
    for now_s in range(0, 9000, 10):
        if 5000 <= now_s < 5100:
            reporter.not_heard(now_s)
        else:
            reporter.heard(held if 4000 <= now_s < 4500 else RUNNING, NO_ROWS, now_s)
    assert [alert.title.removeprefix("Trekbank: test S1 ") for alert in sent] == [
        *("is running", "is running", "waits for you", "goes on", "does not answer", "goes on", "is running")
    ]
    assert "The slip is 26 mm." in sent[2].body
    assert "Cycle 1,234 of 34,710" in sent[2].body
    assert "Force: 2774 N" in sent[2].body


@pytest.mark.parametrize(
    ("status", "cause", "state"),
    [
        ("complete", None, None),
        ("complete", "break", None),
        ("complete", "not stopped", "may still be moving"),
        ("complete", "emergency stop", "ended with a fault"),
        ("complete", "not unloaded", "could not be unloaded"),
        ("aborted", "slid out", "slid out before the end"),
        ("aborted", "break", "broke before the end"),
        ("interrupted", "link", "ended with a fault"),
        (None, "bad input", "did not start"),
    ],
)
def test_only_a_short_run_that_ends_well_may_go_unreported(status, cause, state):
    sent = []
    ended = replace(RUNNING, phase="finished", status=status, cause=cause, time_s=40)
    ended = replace(ended, stopped=cause != "not stopped", unloaded=cause != "not unloaded")
    Reporter(alerts(short_runs=False), sent.append, Progress()).ended(ended)
    assert [alert.title for alert in sent] == [f"Trekbank: test S1 {state}"] * bool(state)


@pytest.mark.long
def test_a_run_that_ended_unseen_is_told_from_its_file_in_dutch(tmp_path):
    since, sent = time.time() - 1, []
    stopped = record(path := tmp_path / "s.h5", short_spectrum(tmp_path), at=[(15, "stop")], specimen="S1")
    follow(path, since, Reporter(alerts(language="nl"), sent.append, Progress(run_file=str(path))))
    (alert,) = sent
    assert alert.title == "[GESIMULEERD] Trekbank: proef S1 is gestopt"
    assert "Wisseling " in alert.body
    assert f"Resterende kracht: {stopped.ending.remaining_force_n:.0f} N" in alert.body
    assert stopped.ending.remaining_force_n == pytest.approx(stopped.machine.force_n, abs=15)
    assert alert.plot.startswith(b"\x89PNG")


def test_a_runner_that_vanishes_is_reported(tmp_path):
    path, sent, live = tmp_path / "gone.h5", [], Live()
    live.progress = replace(RUNNING, run_file=str(path))
    reporter = Reporter(alerts(), sent.append, Progress())
    following = threading.Thread(target=follow, args=(path, time.time(), reporter))
    with serving(live):
        following.start()
        wait_for(lambda: reporter.progress.specimen)
    following.join()
    (alert,) = sent
    assert "has died" in alert.body
    assert "Last force seen: 2774 N" in alert.body


@pytest.mark.long
def test_the_commands_and_a_night_that_ends_in_a_kill(tmp_path, home):
    with web_server() as server:
        url = f"json://night:s3cret@127.0.0.1:{server.port}/"
        assert trekbank_json("alerts", "add", url)["destinations"] == ["JSON"]
        assert trekbank_json("alerts", "test")["ok"]
        (safe := tmp_path / "safe").mkdir()
        backup_settings.set_up(safe)
        options = ("--rig", rig_file(tmp_path, limits=PATIENT), "--wire", WIRE, "--yes")
        trekbank("run", "static", *options, "--speed", "max", "--out", tmp_path / "pull.h5")
        wait_for(lambda: len(server.received) == 2)
        with (
            started("run", "spectrum", *options, "--speed", 5, "--out", tmp_path / "night.h5"),
            wait_for(lambda: next((watcher for watcher, _ in runners()), None)) as watcher,
        ):
            until(watcher, lambda progress: progress.cycles_verified)
            watcher.command("pause")
            wait_for(lambda: len(server.received) == 3)
            os.kill(watcher.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        wait_for(lambda: len(server.received) == 4)
        wait_for(lambda: list(safe.rglob("night.h5")) and list(safe.rglob("pull.h5")))
    _, pull, waits, killed = (request.json for request in server.received)
    assert pull["title"] == "[SIMULATED] Trekbank: test pull is complete"
    assert waits["title"].endswith("night waits for you")
    assert "has died" in killed["message"]
    assert all(each["attachments"] for each in (pull, waits, killed))
    assert not trekbank_json("alerts", "test", expect=2)["ok"]
    files = [path for root in (home, tmp_path) for path in root.rglob("*") if path.is_file()]
    assert [path.name for path in files if b"s3cret" in path.read_bytes()] == ["alerts.toml"]
    assert sys.platform == "win32" or not (home / "alerts.toml").stat().st_mode & 0o077
    assert trekbank_json("alerts", "remove", 1)["destinations"] == []
