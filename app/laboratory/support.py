"""One file to send with a question: versions, the rig, the logs and a byte trace. It holds no client data or password.

Only named files go in. Of the logs, paths and the names of specimens are blanked, since both may name a client.
"""

import importlib.metadata
import json
import logging
import platform
import re
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from dataclasses import asdict
from datetime import datetime
from pathlib import Path

from app.acquisition.job import Job, rig_setup
from app.acquisition.rig_check import check_rig
from app.config.commissioning import Logbook
from app.config.programme import Programme
from app.config.rig import Rig
from app.errors import BadInput
from app.laboratory.finding import wait_until_free
from app.system import atomic_path, state_dir
from app.system.build import software
from drivers.errors import RigFault
from drivers.link import serial_ports

FORMAT_VERSION = 1
_MOST_BYTES = 2 << 20  # of one log or trace: its end
_LOGS = ("*.log", "*.log.1", "*.trace")
_SOURCE_LINE = re.compile(r'^(\s*File ")(?:.*[\\/])?((?:[^\\/]+[\\/])[^\\/]+\.py", line \d+.*)$')
# A name may hold spaces, so all that follows its start is blanked, up to a colon or the end of the line.
_PATH = re.compile(r"(?<![\w/:.])(?:[A-Za-z]:[\\/]|\\\\|~?/(?!dev/|/)(?=\S)).*?(?=: |$)")
_FILE = re.compile(
    r"(?:^|(?<=: )).*?\.(?:h5|journal|part|pdf|csv|tsv|txt|xlsx?|json|jpe?g|png)\b", re.IGNORECASE
)
_QUOTED = re.compile(r"(?<!\w)(['\"]).*\1(?!\w)")
_LINK = re.compile(r"\b(?!tcp://)[a-z][a-z0-9+]*://\S+|\S+@\S+", re.IGNORECASE)
_NAMED = re.compile(r"\b((?:specimen|series|client|order|batch|alert to) ).*?(?=: |$)", re.IGNORECASE)
_STAMP = re.compile(r"^\d{4}-\d\d-\d\d [\d:,.]+ (?:\[\d+\] )?")
log = logging.getLogger("trekbank")


def save_support_file(out: Path, rig_name: str | None = None) -> list[str]:
    """Returns the names of what it holds. The rig is checked if it is free, which moves nothing.

    Without a name, it holds every rig of the user's own, and checks none.
    """
    files = {"about.json": json.dumps(_about(), indent=1), **dict(_rigs(rig_name)), **dict(_logs())}
    try:
        with atomic_path(out) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in files.items():
                archive.writestr(name, text.encode(errors="replace"))
    except OSError as error:
        raise BadInput(f"{out}: cannot be written: {error.strerror}.") from error
    return list(files)


def _about() -> dict[str, object]:
    packages = {each.name: each.version for each in importlib.metadata.distributions() if each.name}
    return {
        "format_version": FORMAT_VERSION,
        "made": datetime.now().astimezone().isoformat(timespec="seconds"),
        "software": software(),
        "python": sys.version,
        "system": platform.platform(),
        "serial_ports": serial_ports(),
        "packages": dict(sorted(packages.items(), key=lambda item: item[0].lower())),
    }


def _rigs(name: str | None) -> Iterator[tuple[str, str]]:
    """A rig goes in as its settings, without the file's comments and description. One that is broken, as its error."""
    paths = [Rig.locate(name)] if name else list(Rig.available().values())
    for number, path in enumerate(paths, 1):
        try:
            rig = Rig.load(path)
        except BadInput as error:
            yield f"rigs/unreadable-{number}.txt", blanked(f"{error}".replace(str(path), path.name))
            continue
        if name or not rig.shipped:
            settings = {key: value for key, value in rig.frozen().items() if key != "description"}
            yield f"rigs/{path.stem}/settings.json", _as_json(settings)
            yield f"rigs/{path.stem}/commissioning.json", _commissioning(rig)
        if name:
            yield from ((f"rigs/{path.stem}/{file}", text) for file, text in _checked(path))


def _as_json(content: object) -> str:
    def tidy(value: object) -> object:
        if isinstance(value, dict):
            kept = {key: inner for key, inner in value.items() if key not in ("by", "calibration")}
            return {key: tidy(inner) for key, inner in kept.items()}
        return list(map(tidy, value)) if isinstance(value, list | tuple) else value

    return json.dumps(tidy(content), indent=1, ensure_ascii=False)


def _commissioning(rig: Rig) -> str:
    try:
        return _as_json(Logbook.load(rig).model_dump(mode="json"))
    except BadInput as error:
        return json.dumps({"error": blanked(str(error))})


def _checked(rig_file: Path) -> Iterator[tuple[str, str]]:
    with tempfile.TemporaryDirectory(prefix="trekbank-") as folder:
        trace = Path(folder) / "check.trace"
        try:
            programmes = [
                each for each in Programme.load_all(log.info).values() if each.name in ("static", "spectrum")
            ]
            setup = rig_setup(Job(rig=str(rig_file)))
            wait_until_free(setup)
            found = check_rig(setup, programmes, Path(folder), trace)
            lines = [f"{'ok' if check.ok else 'NO'}  {check.name}: {check.detail}" for check in found.checks]
            lines += [found.fault, *(f"{key}: {asdict(rest)}" for key, rest in found.at_rest.items())]
        except (RigFault, BadInput) as error:
            lines = [f"Not checked: {error}"]
        yield "check.txt", "\n".join(_PATH.sub("<path>", line) for line in lines if line)
        if trace.exists():
            yield "check.trace", _end_of(trace)


def _logs() -> Iterator[tuple[str, str]]:
    for path in sorted(path for pattern in _LOGS for path in state_dir("logs").glob(pattern)):
        try:
            text = _end_of(path)
        except OSError as error:
            text = f"cannot be read: {error.strerror}"
        yield f"logs/{path.name}", text if path.suffix == ".trace" else blanked(text)


def _end_of(path: Path) -> str:
    with path.open("rb") as file:
        if path.stat().st_size > _MOST_BYTES:
            file.seek(-_MOST_BYTES, 2)
            file.readline()
        return file.read().decode(errors="replace")


def blanked(text: str) -> str:
    """Without paths, file names, quoted text, web and e-mail addresses, and the names of specimens."""
    return "\n".join(map(_blanked_line, text.splitlines()))


def _blanked_line(line: str) -> str:
    if source := _SOURCE_LINE.match(line):
        return source[1] + source[2]
    stamp = match[0] if (match := _STAMP.match(line)) else ""
    line = _PATH.sub("<path>", _QUOTED.sub("<text>", _LINK.sub("<address>", line.removeprefix(stamp))))
    return stamp + _NAMED.sub(r"\1<name>", _FILE.sub("<file>", line))
