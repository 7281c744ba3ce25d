"""Hands one message to Apprise, and tells why it did not arrive."""

import logging
import re
import tempfile
import threading
import warnings
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from app.laboratory.alerts.settings import Destination
from app.language import Translator

if TYPE_CHECKING:
    from apprise import NotifyBase

Tone = Literal["info", "success", "warning", "failure"]
_loading = threading.Lock()  # the filter for warnings is shared by all threads


@dataclass(frozen=True)
class Alert:
    """A message. `plot` is a PNG. One that `expires` has no worth once a later one is sent."""

    title: str
    body: str
    tone: Tone = "info"
    plot: bytes | None = field(default=None, repr=False)
    expires: bool = False


class Failure(StrEnum):
    """Why a message did not arrive. Apprise's own words are never kept, as they may quote a password."""

    UNREACHABLE = "unreachable"
    LOGIN = "login"
    ENCRYPTION = "encryption"
    REFUSED = "refused"
    ADDRESS = "address"
    UNSENT = "unsent"

    def told(self, tr: Translator) -> str:
        return {
            Failure.UNREACHABLE: tr("The server did not answer. Check its name and port, and the network."),
            Failure.LOGIN: tr("The server did not accept the user name, password or key."),
            Failure.ENCRYPTION: tr("No secure connection came about. Check the encryption and the port."),
            Failure.REFUSED: tr("The server refused the message. Check the address that it goes to."),
            Failure.ADDRESS: tr("Apprise cannot use this address. Check it for a missing or mistyped part."),
            Failure.UNSENT: tr("Trekbank or the PC stopped before it was sent."),
        }[self]


_SIGNS_OF = {  # in what Apprise logs; the first that matches counts
    Failure.LOGIN: r"error=40[13]\b|\(53[045],|AUTH extension|authentication",
    Failure.ENCRYPTION: r"SSL[:E]|CERTIFICATE_VERIFY|STARTTLS extension",
    Failure.REFUSED: r"error=\d{3}|\([45]\d\d, b|Sending email to",
}


def service_for(url: str) -> "NotifyBase | None":
    """None if Apprise cannot use the URL."""
    import apprise

    its_log = logging.getLogger("apprise")
    its_log.propagate = False  # it quotes URLs, so it reaches no file
    its_log.setLevel(logging.DEBUG)  # only at this level does it say why a server could not be used
    # With a time limit of its own it would leave threads behind. Each of its sockets has one already.
    asset = apprise.AppriseAsset(app_id="Trekbank", app_desc="Trekbank", async_mode=False, service_timeout=0)
    with _loading, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'imghdr' is deprecated")  # one of its plug-ins imports that
        service = apprise.Apprise.instantiate(url, asset=asset)
    return service if service is not None and service.enabled else None


def send(destination: Destination, alert: Alert) -> Failure | None:
    """One attempt. A server that refuses the message with its plot is given the words alone."""
    service = service_for(destination.url)
    if service is None:
        return Failure.ADDRESS
    if alert.plot and service.attachment_support:
        with tempfile.TemporaryDirectory(prefix="trekbank-") as folder:
            (plot := Path(folder) / "plot.png").write_bytes(alert.plot)
            if (failure := _notify(service, alert, plot)) != Failure.REFUSED:
                return failure
    return _notify(service, alert, None)


def _notify(service: "NotifyBase", alert: Alert, plot: Path | None) -> Failure | None:
    import apprise

    with apprise.Apprise(service).notify(
        alert.body,
        " ".join(alert.title.split()),
        apprise.NotifyType(alert.tone),
        body_format=apprise.NotifyFormat.TEXT,
        attach=str(plot) if plot else None,
        log_level=logging.DEBUG,
    ) as result:
        if result:
            return None
        said = "\n".join(entry.message for entry in result.logs() if "Payload" not in entry.message)
    return next((why for why, signs in _SIGNS_OF.items() if re.search(signs, said)), Failure.UNREACHABLE)
