"""Sends alerts in the background, tries again, and keeps a note of each until it has arrived.

The note is written before the first attempt, so a power cut leaves it too. It holds no password.
"""

import logging
import secrets
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Literal, Self

from app.laboratory.alerts.sending import Alert, Failure, send
from app.laboratory.alerts.settings import Destination
from app.language import Translator
from app.system import atomic_path, state_dir
from drivers.settings import Settings

# Soon at first, for a hiccup; then every quarter of an hour, for a network that is down for the night.
RETRY_AFTER_S = (5.0, 15.0, 60.0, 120.0, 300.0, *[900.0] * 48)
_FIRST_ATTEMPT = timedelta(minutes=3)  # by then a first attempt has ended, unless its process died
log = logging.getLogger("trekbank")


class FailedAlert(Settings):
    """A message that has not reached one destination."""

    format_version: Literal[1] = 1
    destination: str
    title: str
    made: datetime
    attempts: int = 0
    failure: Failure = Failure.UNSENT

    def told(self, tr: Translator) -> str:
        return tr(
            "The alert '{title}' of {when} did not reach {destination}. {why}",
            title=self.title,
            when=f"{self.made.astimezone():%d-%m-%Y %H:%M}",
            destination=self.destination,
            why=self.failure.told(tr),
        )


def failed_alerts() -> list[FailedAlert]:
    """Oldest first. One that arrives at a later attempt drops off the list."""
    return [note for _, note in _failed()]


def dismiss_failed_alerts() -> None:
    for path, _ in _failed():
        path.unlink(missing_ok=True)


def _failed() -> list[tuple[Path, FailedAlert]]:
    found = []
    for path in state_dir("undelivered").glob("*.json"):
        try:
            note = FailedAlert.model_validate_json(path.read_bytes())
        except (OSError, ValueError) as error:
            log.warning("%s cannot be read: %r", path, error)
            continue
        if note.attempts or datetime.now().astimezone() - note.made.astimezone() > _FIRST_ATTEMPT:
            found.append((path, note))
    return sorted(found, key=lambda each: each[1].made.astimezone())


@dataclass
class _Delivery:
    alert: Alert
    note: FailedAlert
    name: str
    due_s: float = 0.0

    def keep_note(self) -> None:
        try:
            with atomic_path(state_dir("undelivered") / self.name) as scratch:
                scratch.write_text(self.note.model_dump_json(), encoding="utf-8")
        except OSError:  # a full disk is a thing to send an alert about
            log.exception("the note of an alert cannot be written")

    def drop_note(self) -> None:
        try:
            (state_dir("undelivered") / self.name).unlink(missing_ok=True)
        except OSError:
            log.exception("the note of an alert cannot be removed")


class _Courier:
    """Serves one destination from a thread of its own, so that a dead server holds up no other."""

    def __init__(self, destination: Destination, retry_after_s: Sequence[float]) -> None:
        self._destination, self._retry_after_s = destination, retry_after_s
        self._waiting: list[_Delivery] = []
        self._changed, self._closing = threading.Condition(), False
        self._latest: _Delivery | None = None
        self._thread = threading.Thread(target=self._work, name="alerts", daemon=True)
        self._thread.start()

    def post(self, alert: Alert) -> None:
        note = FailedAlert(
            destination=self._destination.name, title=alert.title, made=datetime.now().astimezone()
        )
        delivery = _Delivery(alert, note, f"{secrets.token_hex(8)}.json")
        delivery.keep_note()
        with self._changed:
            for stale in [each for each in self._waiting if each.alert.expires]:
                self._waiting.remove(stale)
                stale.drop_note()
            for earlier in self._waiting:  # they go first, so that messages arrive in their order
                earlier.due_s = 0.0
            self._waiting.append(delivery)
            self._latest = delivery
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify()
        self._thread.join()

    def _next(self) -> _Delivery | None:
        with self._changed:
            while self._waiting or not self._closing:
                first = min(self._waiting, key=lambda each: each.due_s, default=None)
                if first and first.due_s <= time.monotonic():
                    self._waiting.remove(first)
                    return first
                self._changed.wait(first.due_s - time.monotonic() if first else None)
        return None

    def _work(self) -> None:
        while delivery := self._next():
            try:
                failure = send(self._destination, delivery.alert)
            except Exception as error:
                log.error("sending an alert raised %s", type(error).__name__)  # its text may quote the URL
                failure = Failure.UNSENT
            attempts = delivery.note.attempts + 1
            log.info("alert to %s, attempt %d: %s", self._destination.name, attempts, failure or "sent")
            with self._changed:
                if failure is None or (delivery.alert.expires and delivery is not self._latest):
                    delivery.drop_note()
                    continue
                delivery.note = delivery.note.model_copy(update={"attempts": attempts, "failure": failure})
                delivery.keep_note()
                if attempts <= len(self._retry_after_s):
                    delivery.due_s = time.monotonic() + self._retry_after_s[attempts - 1]
                    self._waiting.append(delivery)


class Outbox:
    """`post` returns at once. Leaving the block waits until every message has arrived or is given up."""

    def __init__(
        self, destinations: Sequence[Destination], retry_after_s: Sequence[float] = RETRY_AFTER_S
    ) -> None:
        self._couriers = [_Courier(destination, retry_after_s) for destination in destinations]

    def post(self, alert: Alert) -> None:
        for courier in self._couriers:
            courier.post(alert)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for courier in self._couriers:
            courier.close()


def note_unsent(destination: str, title: str) -> None:
    """For alerts that could not even be tried."""
    note = FailedAlert(destination=destination, title=title, made=datetime.now().astimezone(), attempts=1)
    _Delivery(Alert(title, ""), note, f"{secrets.token_hex(8)}.json").keep_note()
