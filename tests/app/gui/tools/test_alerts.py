import pytest

from app.laboratory.alerts.outbox import failed_alerts, note_unsent
from app.laboratory.alerts.settings import AlertSettings
from tests.servers import mail_server


@pytest.mark.long
def test_mail_is_set_up_tried_and_removed_without_a_url(hands):
    note_unsent("Teams", "Trekbank: test S1 is complete")
    hands.menu("Alerts…")
    hands.sees("Alerts are off")
    hands.sees("did not reach Teams")
    hands.click(hands.dialog.undelivered.findChild(type(hands.dialog.cancel)))
    assert failed_alerts() == []

    with mail_server(("rig@lab.invalid", "s3cret")) as server:
        hands.click("Add…")
        hands.click("Save")
        hands.sees("Fill in the address to send to")
        hands.pick("Encryption", "none")
        typed = {"Send to": "an@lab.invalid", "Send from": "rig@lab.invalid", "Mail server": "127.0.0.1"}
        for name, text in (typed | {"Port": str(server.port), "Password": "wrong"}).items():
            hands.type(name, text)
        hands.click("Send a test")
        hands.sees("did not accept the user name, password or key")
        hands.type("Password", "s3cret")
        hands.click("Save")
        hands.pick("Language", "Nederlands")
        hands.pick("Progress messages", "60")
        hands.click("Send a test")
        hands.until(lambda: hands.rows(hands.dialog.table) == [["E-mail to an@lab.invalid", "✓ sent"]])
    assert [message["Subject"] for _, message in server.received] == ["Trekbank: testbericht"]
    assert AlertSettings.load().progress_minutes == 60

    hands.click("Remove")
    hands.click("Remove")
    hands.sees("Alerts are off")
    assert "s3cret" not in AlertSettings.path().read_text()
