"""Gets at ports that no runner holds, and looks for instruments on them."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from app.acquisition.connected_rig import claim_port
from app.acquisition.job import Setup
from app.config.toml_file import explained
from app.system import Taken
from drivers.errors import RigFault
from drivers.link import LinkSettings
from drivers.probing import Found, probe
from evaluation.findings import Finding

_HANDING_OVER_S = 5.0  # for the window's own connection to let go


@dataclass
class Search:
    """`found` is by port. `notes` tell of the ports on which nothing was."""

    found: list[tuple[str, Found]] = field(default_factory=list)
    notes: list[Finding] = field(default_factory=list)


def wait_until_free(setup: Setup, leaving: Callable[[], bool] = lambda: False) -> None:
    """For a rig that the window is letting go of. One that stays in use is refused by whoever connects next."""
    deadline = time.monotonic() + 2 * _HANDING_OVER_S
    for entry in () if setup.emulation else setup.rig.entries():
        while not leaving() and time.monotonic() < deadline:
            with suppress(Taken), claim_port(entry.settings.port, 0.1):
                break


def find_instruments(ports: Sequence[str], report: Callable[[float], None] = lambda _: None) -> Search:
    search = Search()
    for number, port in enumerate(ports):
        report(number / len(ports))
        with explained(port):
            LinkSettings(port=port)
        try:
            with claim_port(port, _HANDING_OVER_S):
                found = probe(port)
        except Taken:
            search.notes.append(Finding("{port} is in use by a test, and was left alone.", port=port))
        except RigFault:
            search.notes.append(Finding("{port} cannot be opened. Another program may hold it.", port=port))
        else:
            search.found += [(port, each) for each in found]
            search.notes += [Finding("Nothing that Trekbank knows answers on {port}.", port=port)] * (
                not found
            )
    return search
