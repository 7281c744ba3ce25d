"""The settings files that are in use, and which rig and programme the operator has chosen from them."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from app.config.kinds import method_of
from app.config.method import MethodSettings
from app.config.programme import Programme
from app.config.rig import Rig
from app.config.toml_file import Shelf
from app.config.wire import Wire
from app.gui.context import Context
from app.laboratory import library

if TYPE_CHECKING:
    from app.records.series import Series


class Choices(QObject):
    """`complaints` are about the files that cannot be read."""

    changed = Signal()

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.load_files()
        context.requests.reload_config.connect(self.load_files)

    def load_files(self) -> None:
        self.complaints: list[str] = []
        self.rigs = Shelf(Rig, self.complaints.append)
        programmes = library.in_use(Programme, self.complaints.append)
        self.programmes = {name: each for name, each in programmes.items() if not each.drop}
        self.wires = library.in_use(Wire, self.complaints.append)
        self.methods = library.in_use(MethodSettings, self.complaints.append)
        self.choose("rig", self._chosen("rig", list(self.rigs), "virtual"))

    def _chosen(self, key: str, names: list[str], usual: str) -> str:
        wanted = (self._context.memory.get(key, usual), usual, *names)
        return next((name for name in wanted if name in names), usual)

    def choose(self, key: str, value: object) -> None:
        """`key` is rig, programme, speed or connector."""
        if key == "rig" and value != self._context.rig:
            self._context.machine.release()
            self._context.rig = str(value)
        self._context.memory.set(key, value)
        self.changed.emit()

    @property
    def rig(self) -> Rig | None:
        return self.rigs.get(self._context.rig)

    @property
    def emulated(self) -> bool:
        return bool(self.rig and self.rig.emulate)

    @property
    def programme_name(self) -> str:
        return self._chosen("programme", list(self.programmes), "static")

    @property
    def programme(self) -> Programme | None:
        return self.programmes.get(self.programme_name)

    @property
    def speed(self) -> int:
        """Times real time, for an emulated rig. Zero is as fast as possible."""
        return max(self._context.memory.get("speed", 10), 0)

    @property
    def connector(self) -> str:
        return self._chosen("connector", ["good", "weak", "slipping"], "good")

    def suit_programme(self, series: "Series") -> None:
        """A series never mixes methods, so a programme of another one would only be refused."""
        methods = {method_of(member.kind) for member in series.members}
        suited = [name for name, each in self.programmes.items() if method_of(each.kind) in methods]
        if suited and self.programme_name not in suited:
            self.choose("programme", "static" if "static" in suited else suited[0])
