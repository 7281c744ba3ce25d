"""Who works in the laboratory, who is logged in, and what each may do.

Until the first person is added, every check here lets everything through. Stopping the frame never comes here.
"""

import getpass
import hashlib
import hmac
import json
import os
import platform
import secrets
import unicodedata
from collections.abc import Callable
from dataclasses import asdict, dataclass
from datetime import datetime
from enum import StrEnum
from pathlib import Path

from app.errors import BadInput, other_version
from app.system import atomic_path, config_dir
from app.system.files import patiently

PERSON_VARIABLE, PASSWORD_VARIABLE = "TREKBANK_PERSON", "TREKBANK_PASSWORD"
MANAGED_FOLDERS = ("rigs", "wires", "methods", "calibrations")
FORMAT_VERSION = 1
_SCRYPT_COST = 1 << 15  # 32 MB and a tenth of a second for each guess
_SCRYPT_MEMORY = 1 << 28


class Role(StrEnum):
    """Each may also do all that those before it may."""

    OPERATOR = "operator"
    AUTHORISER = "authoriser"
    MANAGER = "manager"

    def includes(self, other: "Role") -> bool:
        return list(Role).index(self) >= list(Role).index(other)


class NotAllowed(BadInput):
    """Nobody is logged in, the password is wrong, or the role does not allow it."""


@dataclass(frozen=True)
class Person:
    """Someone who has left stays on the list as `retired`, so that a name in a trail never means two people."""

    name: str
    role: Role
    password_hash: str
    function: str = ""
    retired: bool = False


@dataclass(frozen=True)
class Staff:
    """The laboratory's people. With `second_person`, nobody authorises a series that they worked on."""

    people: tuple[Person, ...] = ()
    second_person: bool = False

    @staticmethod
    def path() -> Path:
        return config_dir() / "people.json"

    @classmethod
    def load(cls) -> "Staff":
        """A file that cannot be read allows nothing."""
        path = cls.path()
        try:
            stored = json.loads(patiently(path.read_bytes))
            if stored["format_version"] != FORMAT_VERSION:
                raise other_version(path, stored["format_version"], FORMAT_VERSION)
            people = [Person(**each | {"role": Role(each["role"])}) for each in stored["people"]]
            if not all(
                isinstance(text, str) for p in people for text in (p.name, p.password_hash, p.function)
            ):
                raise TypeError("a name or a hash is no text")
            return cls(tuple(people), bool(stored["second_person"]))
        except (FileNotFoundError, NotADirectoryError):
            return cls()
        except OSError as error:
            raise BadInput(f"{path}: cannot be read: {error.strerror}.") from error
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            raise BadInput(f"{path}: is damaged. Put back a backup copy.") from error

    def save(self) -> None:
        stored = {"format_version": FORMAT_VERSION, **asdict(self)}
        with atomic_path(self.path()) as scratch:
            scratch.write_text(json.dumps(stored, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")

    @property
    def active(self) -> list[Person]:
        return [person for person in self.people if not person.retired]

    def named(self, name: str) -> Person | None:
        return next((person for person in self.people if same_name(person.name, name)), None)


def same_name(one: str, other: str) -> bool:
    """Whatever the capitals, the spacing, or the way in which an accent was typed."""
    first, second = (unicodedata.normalize("NFKC", name).casefold().split() for name in (one, other))
    return first == second


def hash_password(password: str) -> str:
    salt = secrets.token_hex(16)
    return f"scrypt:{_SCRYPT_COST}:{salt}:{_scrypt(password, salt, _SCRYPT_COST)}"


def _scrypt(password: str, salt: str, cost: int) -> str:
    typed = unicodedata.normalize("NFKC", password).encode("utf-8", "surrogatepass")
    return hashlib.scrypt(typed, salt=bytes.fromhex(salt), n=cost, r=8, p=1, maxmem=_SCRYPT_MEMORY).hex()


def authenticate(name: str, password: str) -> Person:
    """The person whose name and password these are. It logs nobody in."""
    person = Staff.load().named(name)
    if person is None or person.retired:
        raise NotAllowed(f"'{name}' is not one of the laboratory's people.")
    try:
        _, cost, salt, digest = person.password_hash.split(":")
        right = hmac.compare_digest(_scrypt(password, salt, int(cost)), digest)
    except (ValueError, TypeError, OverflowError) as error:
        raise BadInput(f"{Staff.path()}: is damaged. Put back a backup copy.") from error
    if not right:
        log("wrong password", person.name)
        raise NotAllowed(f"That is not the password of {person.name}.")
    return person


Prompt = Callable[[Role, str | None], tuple[str, str] | None]  # asks for a name and a password


@dataclass
class _Login:
    """It lasts as long as this process. `prompt` is set by the command line."""

    person: Person | None = None
    prompt: Prompt | None = None


_login = _Login()


def ask_with(prompt: Prompt | None) -> None:
    _login.prompt = prompt


def in_use() -> bool:
    return bool(Staff.load().people)


def log_in(name: str, password: str) -> Person:
    _login.person = person = authenticate(name, password)
    return person


def log_out() -> None:
    _login.person = None


def logged_in() -> Person | None:
    """With the role that they have now. Being retired, or a new password, ends a login."""
    then = _login.person
    now = Staff.load().named(then.name) if then else None
    return now if then and now and not now.retired and now.password_hash == then.password_hash else None


def logged_in_name() -> str:
    person = logged_in()
    return person.name if person else ""


def allowed(role: Role) -> bool:
    """Whether `require` would let this through without asking anything."""
    person = logged_in()
    return person.role.includes(role) if person else not in_use()


def require(role: Role, name: str | None = None, password: str | None = None) -> Person | None:
    """The person who acts, or None if the laboratory has no people. Raises NotAllowed.

    `name` is who it must be. With a `password` too, that person acts this once, whoever is logged in.
    """
    if not in_use():
        return None
    person = logged_in()
    if name and password is not None:
        person = authenticate(name, password)
    elif person is None or (name and not same_name(name, person.name)):
        person = log_in(*_credentials(role, name))
    if not person.role.includes(role):
        raise NotAllowed(f"This takes the role of {role}, and {person.name} has that of {person.role}.")
    return person


def _credentials(role: Role, name: str | None) -> tuple[str, str]:
    preset = os.environ.get(PERSON_VARIABLE, "")
    who = name or preset
    if who and PASSWORD_VARIABLE in os.environ and (not preset or same_name(who, preset)):
        return who, os.environ[PASSWORD_VARIABLE]
    if _login.prompt is None:
        raise NotAllowed(f"Log in first, as {name or role}, in the Laboratory menu.")
    if answer := _login.prompt(role, who or None):
        return answer
    raise NotAllowed(
        f"This needs a login as {name or role}. Run it in a terminal, or set {PERSON_VARIABLE} and {PASSWORD_VARIABLE}."
    )


def require_manager(what: object) -> None:
    """Call it just before a rig, wire, method, calibration or laboratory setting is written. It is logged."""
    if person := require(Role.MANAGER):
        log(f"changed {what}", person.name)


def guard_file(path: Path) -> None:
    """`require_manager`, if this is one of the laboratory's own rigs, wires, methods or calibrations."""
    managed = [(config_dir() / folder).resolve() for folder in MANAGED_FOLDERS]
    if any(path.parent.resolve().is_relative_to(folder) for folder in managed):
        require_manager(f"{path.parent.name}/{path.name}")


def account() -> str:
    """The account under which this program runs."""
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return "unknown"


def account_and_pc() -> str:
    return f"{account()}@{platform.node() or 'unknown'}"


def log_path() -> Path:
    return config_dir() / "people-log.jsonl"


def log(what: str, who: str) -> None:
    """Add a line to the laboratory's log of changed settings, changed people and wrong passwords."""
    time = datetime.now().astimezone().isoformat(timespec="seconds")
    line = {
        "format_version": FORMAT_VERSION,
        "time": time,
        "who": who,
        "account": account_and_pc(),
        "what": what,
    }
    try:
        with log_path().open("a", encoding="ascii") as file:
            file.write(json.dumps(line) + "\n")
    except OSError as error:
        raise BadInput(f"{log_path()}: cannot be written: {error.strerror}.") from error
