"""Choosing and connecting a rig, and seeing how far it is commissioned."""

import re

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor

from app.acquisition.live import Progress
from app.config.commissioning import standing
from app.gui.choices import Choices
from app.gui.context import Context
from app.gui.last_test import LastTest
from app.gui.messages import in_words
from app.gui.numbers import figure
from app.gui.theme import SIGNS, Tone
from app.gui.tools import rig_setup
from app.gui.widgets import Banner, Card, Choice, Table, button, holder, label, restyle, row, set_state
from app.gui.wording import advice, description, instrument_name, rig_warnings
from app.laboratory.commissioning.wording import summary
from drivers.catalogue import Entry


class RigCard(Card):
    def __init__(self, context: Context, choices: Choices, last_test: LastTest) -> None:
        tr = context.tr
        super().__init__(tr("Rig"))
        self._context, self._choices, self._last_test = context, choices, last_test
        self._entries: list[Entry] = []
        self.choice, self.about = Choice(), label(role="muted", wrap=True)
        self.choice.setAccessibleName(tr("Rig"))
        self.choice.currentIndexChanged.connect(lambda _: choices.choose("rig", self.choice.value()))
        self.connector = button("", self._toggle)
        self.new = button(tr("New…"), lambda: rig_setup.new_rig(context))
        self.change = button(tr("Change…"), lambda: rig_setup.change_rig(context))
        self.commission = button(tr("Commission…"), lambda: rig_setup.commission(context))
        self.standing = label(wrap=True)
        self.table = Table([tr("Instrument"), tr("Port"), tr("State"), tr("Reading")], numbers=[3])
        self.table.horizontalHeader().setMinimumSectionSize(92)
        self.table.hug_rows(may_scroll=False)
        self.table.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.table.setSelectionMode(Table.SelectionMode.NoSelection)
        self.banner = Banner()
        top = row(self.choice, self.new, self.change, self.connector)
        top.setStretch(0, 1)
        self.body.addLayout(top)
        self.commissioning = holder(line := row(self.standing, self.commission))
        line.setStretch(0, 1)
        for widget in (self.about, self.table, self.commissioning, self.banner):
            self.body.addWidget(widget)
        choices.changed.connect(self._show_choice)
        context.machine.updated.connect(self._follow)
        self._show_choice()

    def _toggle(self) -> None:
        if self._context.machine.attached:
            self._context.machine.release()
        else:
            self._last_test.connect_rig()

    def _show_choice(self) -> None:
        tr, rig = self._context.tr, self._choices.rig
        names = sorted(self._choices.rigs, key=lambda name: name != "virtual")
        self.choice.fill([(name, name) for name in names], self._context.rig)
        self._entries = rig.entries() if rig else []
        simulated = tr("No hardware needed: every instrument is simulated. Good for practice.")
        self.about.setText(simulated if self._choices.emulated else description(tr, rig) if rig else "")
        self.about.setVisible(bool(self.about.text()))
        found = standing(rig) if rig and not rig.emulate else None
        self.commissioning.setVisible(found is not None)
        if found:
            set_state(
                self.standing, "good" if found.state == "commissioned" else "warning", summary(tr, found)
            )
        self._refresh()

    def _follow(self) -> None:
        if self.isVisible():
            self._refresh()

    def showEvent(self, _: object) -> None:
        self._refresh()

    def _refresh(self) -> None:
        tr, machine, rig = self._context.tr, self._context.machine, self._choices.rig
        self.connector.setText(tr("Disconnect") if machine.attached else tr("Connect"))
        restyle(self.connector, "role", "" if machine.attached else "primary")
        self.new.setEnabled(not machine.testing)
        for widget in (self.choice, self.connector, self.change, self.commission):
            widget.setEnabled(not machine.testing and rig is not None)
        ours = machine.job.rig == self._context.rig if machine.job and machine.job.rig else None
        progress = machine.progress
        if progress and not (ours or (ours is None and rig and progress.rig == rig.name)):
            progress = None
        rows = [self._row(entry, progress) for entry in self._entries]
        self.table.fill([texts for _, texts in rows])
        for number, (tone, _) in enumerate(rows):
            if item := self.table.item(number, 2):
                item.setForeground(QColor(self._context.theme.colour(tone)))
        if progress and progress.mode == "manual" and progress.cause not in (None, "operator"):
            self.banner.tell("bad", *advice(tr, progress.cause), in_words(tr, progress.message))
        elif machine.attached and (warnings := rig_warnings(tr, progress)):
            self.banner.tell("warning", tr("Take care"), "\n".join(warnings))
        else:
            self.banner.hide()

    def _row(self, entry: Entry, progress: Progress | None) -> tuple[Tone, list[str]]:
        tr, machine = self._context.tr, self._context.machine
        tone: Tone = "plain"
        name, state, reading = instrument_name(tr, entry.key), tr("not connected"), ""
        if progress and progress.phase == "connecting":
            tone, state = "info", tr("connecting")
        elif progress and machine.attached:
            sensors = [each.key for each in self._entries if each.role != "frame"]
            values = dict(zip(sensors, (progress.force_n, *progress.displacements_mm), strict=False))
            value = None if machine.silent else values.get(entry.key, progress.travel_mm)
            reading = figure(tr, value, 1, "N") if entry.role == "force" else figure(tr, value, 3, "mm")
            failed = any(not c["ok"] and c["name"].startswith(entry.key) for c in progress.checks)
            faulty = failed or machine.silent or (value is None and entry.role != "frame")
            tone, state = ("bad", tr("fault")) if faulty else ("good", tr("ready"))
            name += "".join(
                f"  ·  {each['model']}" for each in progress.instruments if each["key"] == entry.key
            )
        elif (
            progress and progress.cause and re.search(rf"(^|: ){re.escape(entry.key)}[:.]", progress.message)
        ):
            tone, state = "bad", tr("fault")
        port = tr("simulated") if self._choices.emulated else entry.settings.port
        return tone, [name, port, f"{SIGNS[tone]} {state}", reading]
