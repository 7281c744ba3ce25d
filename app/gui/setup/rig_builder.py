"""Building and changing a rig in the window."""

import re
from collections.abc import Callable
from typing import Any, get_args

from PySide6.QtWidgets import QLineEdit, QTabWidget, QWidget

from app.config.commissioning import standing
from app.config.rig import LimitAction, Limits, Rig, Table
from app.config.rig_editing import save_rig, stated_tables
from app.errors import BadInput
from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.numbers import NumberField
from app.gui.setup.instrument_form import InstrumentForm, Rows
from app.gui.tasks import Report
from app.gui.widgets import Choice, button, column, form, holder, label, row, scrolling
from app.gui.widgets import Table as ListTable
from app.laboratory.commissioning.wording import part_name
from app.laboratory.finding import Search, find_instruments
from app.language import Translator
from drivers.link import serial_ports
from drivers.probing import Found
from drivers.roles import Role
from drivers.settings import key_of

MOST_TRANSDUCERS = 4


class LimitsForm(QWidget):
    def __init__(self, tr: Translator, limits: Limits) -> None:
        super().__init__()
        self._translator, rows = tr, Rows()
        self._fields: dict[str, tuple[NumberField, Choice]] = {}
        self._others = limits.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        actions = {
            "warn": tr("warn only"),
            "hold": tr("hold and wait"),
            "unload": tr("unload and end"),
            "stop": tr("stop at once"),
        }
        for name, (title, unit, about) in _limit_words(tr).items():
            limit = getattr(limits, name)
            value = NumberField(tr, limit and limit.value, least=0)
            action = Choice(
                [(actions[each], each) for each in get_args(LimitAction)], limit.action if limit else "stop"
            )
            action.setAccessibleName(tr("{limit}: what then", limit=title))
            action.setFixedWidth(140)
            (unit_label := label(unit)).setFixedWidth(32)
            rows.add(title, value, holder(row(unit_label, action)), about)
            self._fields[name] = value, action
        safety = tr(
            "Trekbank is no safety device. A rig needs a hard-wired emergency stop and limit switches."
        )
        self.setProperty("role", "clear")
        self.setLayout(column(rows, label(safety, "muted", wrap=True), None, spacing=14))

    def table(self) -> Table:
        tr, table = self._translator, dict(self._others)
        for name, (field, action) in self._fields.items():
            table.pop(key_of(name), None)
            value = field.optional() if name == "force_n" else field.value()
            if value == 0:
                raise BadInput(f"{field.accessibleName()}: {tr('It must be more than {least:g}.', least=0)}")
            if value is not None:
                table[key_of(name)] = {
                    "value": int(value) if value.is_integer() else value,
                    "action": action.value(),
                }
            elif action.value() != "stop":
                raise BadInput(f"{field.accessibleName()}: {tr('Fill this in.')}")
        return table


def _limit_words(tr: Translator) -> dict[str, tuple[str, str, str]]:
    return {
        "force_n": (
            tr("Force limit"),
            "N",
            tr("Empty: stop at 95 % of what the frame and the load cell can take."),
        ),
        "travel_mm": (tr("Travel limit"), "mm", tr("From where the test began.")),
        "slip_mm": (tr("Slip limit"), "mm", tr("While cycling.")),
        "tracking_n": (tr("Tracking limit"), "N", tr("Between the force asked for and the force measured.")),
        "disagreement_percent": (
            tr("Disagreement limit"),
            "%",
            tr("Between the load cell and the frame's own cell."),
        ),
        "silence_s": (tr("Silence limit"), "s", tr("How long a sensor may give no valid reading.")),
    }


class RigBuilder(Dialog):
    """A shipped rig is only an example: its ports, ranges and sensitivities are not taken over."""

    topic = "setup"

    def __init__(self, context: Context, rig: Rig | None) -> None:
        tr, theirs = context.tr, rig is not None and not rig.shipped
        super().__init__(tr, tr("Change the rig") if theirs else tr("New rig"), width=1120, height=680)
        self._context, self._rig, self._ports = context, rig, list[str]()
        self.name = QLineEdit(context.rig if theirs else "", maxLength=100)
        self.description = QLineEdit(rig.description if rig and theirs else "", maxLength=200)
        self.tabs = QTabWidget()
        self.forms: list[InstrumentForm] = []
        self.limits = LimitsForm(tr, rig.limits if rig and theirs else Limits())
        self.tabs.addTab(scrolling(self.limits), tr("Limits"))
        self.adder = button(tr("Add a transducer"), lambda: self._add("displacement", None))
        self.remover = button(tr("Remove this transducer"), self._remove)
        blank: list[tuple[Role, Table | None]] = [("frame", None), ("force", None), ("displacement", None)]
        if rig and rig.frame is None:
            self._add("frame", {"driver": ""})
        for role, table in stated_tables(rig) if rig else blank:
            self._add(role, table)
        self.tabs.setCurrentIndex(0)
        self.tabs.currentChanged.connect(lambda _: self._retitle())
        self._retitle()
        top = row(form((tr("Name"), self.name)), form((tr("Description"), self.description)), spacing=20)
        top.setStretch(0, 2)
        top.setStretch(1, 3)
        self.body.addLayout(top)
        self.body.addWidget(self.tabs, 1)
        for place, each in enumerate((button(tr("Find instruments…"), self._find), self.adder, self.remover)):
            self.buttons.insertWidget(place, each)
        self.add_button(tr("Save"), self._save, primary=True, closes=False).setDefault(False)
        context.run(tr("Looking for serial ports"), lambda _: list(serial_ports()), self._offer, owner=self)

    def _offer(self, ports: list[str]) -> None:
        self._ports = ports
        for each in self.forms:
            each.offer_ports(ports)

    def _add(self, role: Role, table: Table | None) -> InstrumentForm:
        self.forms.append(made := InstrumentForm(self._context.tr, role, table, self._ports))
        self.tabs.setCurrentIndex(self.tabs.insertTab(len(self.forms) - 1, scrolling(made), ""))
        self._retitle()
        return made

    def _remove(self) -> None:
        page = self.tabs.widget(place := self.tabs.currentIndex())
        assert page is not None
        del self.forms[place]
        self.tabs.removeTab(place)
        page.deleteLater()
        self._retitle()

    def _keys(self) -> list[str]:
        count = len(self.forms) - 2
        numbered = [f"displacement[{number}]" for number in range(1, count + 1)]
        return ["frame", "load_cell", *(numbered if count > 1 else ["displacement"])][: len(self.forms)]

    def _retitle(self) -> None:
        for place, key in enumerate(self._keys()):
            self.tabs.setTabText(place, part_name(self._context.tr, key))
        self.adder.setEnabled(len(self.forms) - 2 < MOST_TRANSDUCERS)
        self.remover.setVisible(2 <= self.tabs.currentIndex() < len(self.forms))

    def _find(self) -> None:
        self._context.show(FindDialog(self._context, self._take))

    def _take(self, port: str, found: Found) -> None:
        """Into the first form that is empty or has this instrument already. What was typed for it stays."""
        fitting = [each for each in self.forms if each.role == found.role]
        free = (
            each
            for each in fitting
            if not each.driver.value()
            or (each.driver.value() == found.driver and each.typed("port") in (None, port))
        )
        target = next(free, None)
        if target is None:
            target = (
                self._add(found.role, None)
                if found.role == "displacement" and self.adder.isEnabled()
                else fitting[-1]
            )
        kept = target.typed_values() if target.driver.value() == found.driver else {}
        target.fill(kept | dict(found.keys) | {"driver": found.driver, "port": port})
        self.tabs.setCurrentIndex(self.forms.index(target))

    def _read(self, place: int, read: Callable[[], Table | None]) -> Table | None:
        shown = self.tabs.currentIndex()
        self.tabs.setCurrentIndex(place)
        try:
            table = read()
        except BadInput as error:
            raise BadInput(f"{self.tabs.tabText(place)}: {error}") from error
        self.tabs.setCurrentIndex(shown)
        return table

    def _save(self) -> None:
        from app.gui.tools.rig_setup import commission

        context, tr, name = self._context, self._context.tr, self.name.text().strip()
        if context.machine.testing:
            raise BadInput(tr("A test is running. Wait for it to end, or stop it."))
        if not name:
            self.name.setFocus()
            raise BadInput(f"{tr('Name')}: {tr('Fill this in.')}")
        frame, cell, *transducers = (self._read(place, each.table) for place, each in enumerate(self.forms))
        parts: dict[str, Any] = {"frame": frame, "load_cell": cell, "displacement": transducers}
        parts |= {
            "description": self.description.text().strip(),
            "limits": self._read(len(self.forms), self.limits.table),
        }
        try:
            save_rig(name, parts, self._rig)
        except BadInput as error:
            raise BadInput(self._labelled(str(error).removeprefix(f"{name}: "))) from error
        context.machine.release()
        context.rig = name
        context.memory.set("rig", name)
        context.requests.reload_config.emit()
        self.accept()
        if standing(Rig.load(name)).concerns():
            text = tr(
                "Commissioning finds a wrong sensitivity, sign or filter before a test does. It takes some 20 minutes."
            )
            context.ask(tr("Commission the rig now?"), text, tr("Commission…"), lambda: commission(context))

    def _labelled(self, message: str) -> str:
        """A fault of the wiring names its instruments and its setting by their keys."""
        tr, forms = self._context.tr, dict(zip(self._keys(), self.forms, strict=True))
        if (place := re.match(r"([\w\[\]]+)(?:\.(\w+))?: (.*)", message)) is None or place[1] not in forms:
            return tr(message)
        self.tabs.setCurrentIndex(self.forms.index(at_fault := forms[place[1]]))
        cause = re.sub(r"load_cell|displacement(\[\d])?", lambda key: part_name(tr, key[0]), tr(place[3]))
        return ": ".join(
            filter(
                None, (part_name(tr, place[1]), at_fault.title_of(place[2] or ""), at_fault.labelled(cause))
            )
        )


class FindDialog(Dialog):
    """`take` puts an instrument that was found into the rig."""

    def __init__(self, context: Context, take: Callable[[str, Found], None]) -> None:
        tr = context.tr
        about = tr(
            "Each port is asked who is there; no setting changes. Unplug other equipment first: it might misread that."
        )
        super().__init__(tr, tr("Find instruments"), label(about, "muted", wrap=True), width=760)
        self._context, self._take = context, take
        self._found: list[tuple[str, Found]] = []
        self.address = QLineEdit(
            placeholderText=tr("empty for all serial ports; or one port, or tcp://address:port")
        )
        self.table = ListTable([tr("Port"), tr("Role"), tr("Instrument"), tr("Serial number")], wide=2)
        self.table.setFixedHeight(170)
        self.note = label(wrap=True)
        self.body.addLayout(column(form((tr("Look at"), self.address)), self.table, self.note))
        self.cancel.setText(tr("Close"))
        self.search = self.add_button(tr("Search"), self._search, primary=True, closes=False)
        self.use = self.add_button(tr("Use in the rig"), self._use, closes=False)
        self.use.setEnabled(False)
        self.table.doubleClicked.connect(lambda _: self._use())

    def _search(self) -> None:
        context, tr, address = self._context, self._context.tr, self.address.text().strip()

        def work(report: Report) -> Search:
            return find_instruments([address] if address else list(serial_ports()), report)

        def failed(message: str) -> None:
            self.search.setEnabled(True)
            self.note.clear()
            self.complain(message)

        context.machine.release()
        self.search.setEnabled(False)
        self.note.setText(tr("Looking for instruments"))
        task = context.run(
            tr("Looking for instruments"), work, self._show, failed, owner=self, given_up=lambda: failed("")
        )
        self.finished.connect(lambda _: task.cancel())

    def _show(self, search: Search) -> None:
        tr, self._found = self._context.tr, search.found
        roles = {"frame": tr("Frame"), "force": tr("Load cell"), "displacement": tr("Transducer")}
        self.table.fill([[port, roles[each.role], each.model, each.serial] for port, each in search.found])
        self.table.selectRow(0)
        self.use.setEnabled(bool(search.found))
        self.search.setEnabled(True)
        notes = list(map(tr, search.notes))
        self.note.setText("\n".join(notes if notes or search.found else [tr("No serial ports were found.")]))

    def _use(self) -> None:
        tr, (port, found) = self._context.tr, self._found[max(self.table.currentRow(), 0)]
        self._take(port, found)
        self.note.setText(
            tr(
                "{model} is in the rig. Its range and sensitivity come from the data sheet.",
                model=found.model,
            )
        )
        self.table.selectRow(min(self.table.currentRow() + 1, len(self._found) - 1))
