"""The buttons that command the machine."""

from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QLineEdit, QPushButton

from app.acquisition.job import Job, new_run
from app.errors import BadInput
from app.gui.context import Context
from app.gui.icons import icon
from app.gui.last_test import LastTest
from app.gui.machine import waits_for_operator
from app.gui.numbers import NumberField
from app.gui.setup.forms import edit_series
from app.gui.setup.screen import ProgrammeChoice
from app.gui.tools import all_entries
from app.gui.widgets import Card, Choice, Line, button, form, row
from app.gui.wording import description, programme_title, wire_words
from app.gui.workspace import Workspace
from app.laboratory.next_specimen import next_specimen
from app.methods.before_run import check_before_run

_JOG_REPEAT_MS = 80


def go_on_anyway(context: Context) -> None:
    tr = context.tr
    text = tr("The test starts in spite of these warnings.")
    context.confirm_motion(
        tr("Start the test?"), text, tr("Start"), lambda: context.machine.command("continue")
    )


class RunCard(Card):
    """Start, pause, resume and end."""

    def __init__(self, context: Context, workspace: Workspace, last_test: LastTest) -> None:
        super().__init__()
        self._context, self._workspace, self._last_test = context, workspace, last_test
        tr, machine = context.tr, context.machine
        self.heading, self.programme = Line(role="heading"), ProgrammeChoice(context, workspace)
        self.label = QLineEdit(maxLength=200)
        self.label.setToolTip(tr("Type or scan the specimen's own label, or leave it its number"))
        self.label.returnPressed.connect(self.label.selectAll)  # so that a second scan replaces the first
        self.label.textChanged.connect(self._refresh)
        self.angle = NumberField(tr, 0, least=0, most=89)
        self.gauge = NumberField(tr, least=1, most=100_000)
        self.gauge.setToolTip(tr("The length of wire that the transducer spans"))
        speeds = [(tr("real time"), 1), *((f"{n}×", n) for n in (10, 100)), (tr("fastest"), 0)]
        self.speed = Choice(speeds, workspace.choices.speed)
        self.speed.currentIndexChanged.connect(
            lambda _: workspace.choices.choose("speed", self.speed.value())
        )
        connectors = [(tr("sound"), "good"), (tr("too weak"), "weak"), (tr("slipping"), "slipping")]
        self.connector = Choice(connectors, workspace.choices.connector)
        self.connector.currentIndexChanged.connect(
            lambda _: workspace.choices.choose("connector", self.connector.value())
        )
        self._form = form(
            (tr("Label"), self.label),
            (tr("Angle to the bow (°)"), self.angle),
            (tr("Gauge length (mm)"), self.gauge),
            (tr("Simulation speed"), self.speed),
            (tr("Simulated connector"), self.connector),
        )
        self.start = button(tr("Start  (F5)"), self.begin, "primary")
        self.start.setIcon(icon("play", "#ffffff"))
        self.pause = button(tr("Pause"), self.pause_or_resume)
        self.end = button(tr("End…"), self.ask_to_end)
        for each in (self.start, self.pause, self.end):
            each.setMinimumHeight(38)
        self.body.addWidget(self.heading)
        self.body.addWidget(self.programme)
        self.body.addLayout(self._form)
        self.body.addLayout(row(self.start, self.pause, self.end))
        self._shown: object = None
        workspace.choices.changed.connect(self._refresh)
        workspace.series_changed.connect(self._refresh)
        machine.updated.connect(self._follow)
        machine.test_ended.connect(self._forget_label)
        self._refresh()

    def _follow(self) -> None:
        machine = self._context.machine
        progress = machine.progress
        state = machine.testing, progress and (progress.phase, progress.specimen, progress.kind)
        if state != self._shown:
            self._shown = state
            self._refresh()

    def _forget_label(self) -> None:
        if (over := self._context.machine.outcome) and over.status:
            self.label.clear()

    def ready_next(self) -> None:
        """Nothing moves: the rig is connected, and the next label can be typed or scanned."""
        if self._workspace.started_from_a_tool:
            return self.begin()
        if not self._context.machine.attached:
            self._last_test.connect_rig()
        return self.label.setFocus()

    def _refresh(self) -> None:
        tr, machine, workspace = self._context.tr, self._context.machine, self._workspace
        progress = machine.progress if machine.testing else None
        if progress:
            self.heading.setText(tr("Specimen {name}", name=progress.specimen or "…"))
        elif workspace.series and workspace.choices.programme and workspace.wire:
            number = workspace.series.next_run(workspace.choices.programme.kind)[0]
            self.label.setPlaceholderText(number)
            self.heading.setText(tr("Next: specimen {name}", name=self.label.text().strip() or number))
        else:
            self.heading.setText(tr("Next specimen"))
        kind = workspace.choices.programme.kind if workspace.choices.programme else ""
        square = kind == "static" and not (workspace.series and workspace.series.details.angle_deg)
        for field, shown in (
            (self.label, True),
            (self.angle, square),
            (self.gauge, kind == "wire-test"),
            (self.speed, workspace.choices.emulated),
            (self.connector, workspace.choices.emulated and workspace.of_crop_wire(kind)),
        ):
            self._form.setRowVisible(field, shown and not progress and not workspace.started_from_a_tool)
        self.programme.setVisible(not progress and not workspace.started_from_a_tool)
        self.start.setVisible(not progress)
        for each in (self.pause, self.end):
            each.setVisible(progress is not None and progress.kind != "impact")
            under_way = progress is not None and progress.phase in ("running", "paused")
            each.setEnabled(under_way and not waits_for_operator(progress))
        paused = progress and progress.phase == "paused" and not waits_for_operator(progress)
        self.pause.setText(tr("Resume") if paused else tr("Pause"))
        self.pause.setIcon(icon("play" if paused else "pause", self._context.theme.text))

    def begin(self) -> None:
        context, workspace, tr = self._context, self._workspace, self._context.tr
        series, programme, wire = workspace.series, workspace.choices.programme, workspace.wire
        if context.machine.testing or programme is None or (series is None and workspace.reading):
            return
        if workspace.started_from_a_tool and (
            entry := next((e for e in all_entries(tr) if e.kind == workspace.other_kind), None)
        ):
            entry.open(context)
            return
        if series is None or wire is None:
            other_method = series is not None and (workspace.other_kind or series.details.observations)
            edit_series(context, workspace, None if other_method else series)
            return
        try:
            name, path = next_specimen(tr, series, programme.kind, self.label.text())
            own_angle = None if self.angle.isHidden() else self.angle.optional()
            geometry = {} if self.gauge.isHidden() else {"gauge_length_mm": self.gauge.value()}
            job = self._job(name, path, own_angle, geometry)
        except BadInput as error:
            context.error(str(error))
            return
        text = tr(
            "Specimen {name} of series {series}\n{programme}, on rig {rig}",
            name=name,
            series=series.folder.name,
            rig=context.rig,
            programme=programme_title(tr, workspace.choices.programme_name),
        )
        crop_wire = workspace.of_crop_wire(programme.kind)
        if crop_wire and (angle_deg := own_angle or series.details.angle_deg):
            text += ", " + tr("at {angle:g}°", angle=angle_deg)
        text += "\n" + (wire_words(tr, wire) if crop_wire else description(tr, wire) or wire.name)
        context.start(
            job,
            text + "\n\n" + tr("Mount it slack: the readings are zeroed first, and then the frame moves."),
            notes=workspace.departures,
        )

    def _job(self, specimen: str, path: Path, angle_deg: float | None, details: dict[str, float]) -> Job:
        """The next run of the open series, which gives it its wire and free length. Raises BadInput if it cannot be run."""
        tr, series, choices = self._context.tr, self._workspace.series, self._workspace.choices
        rig = choices.rig
        assert series is not None
        if rig and any(member.simulated != (rig.emulate or rig.simulated) for member in series.members):
            raise BadInput(tr("Simulated and measured specimens never share a series. Make a new series."))
        simulation = (
            {"speed": choices.speed or None, "connector": choices.connector} if choices.emulated else {}
        )
        run = {"out": path, "rig": self._context.rig, "programme": choices.programme_name}
        job = Job.model_validate(
            run | {"specimen": specimen, "angle_deg": angle_deg, "details": details} | simulation
        )
        check_before_run(new_run(job).settings, path)
        return job

    def pause_or_resume(self) -> None:
        context, tr, machine = self._context, self._context.tr, self._context.machine
        if waits_for_operator(machine.progress):
            go_on_anyway(context)
        elif machine.testing and machine.progress and machine.progress.phase == "paused":
            text = tr("The frame will move.")
            context.confirm_motion(
                tr("Resume the test?"), text, tr("Resume"), lambda: machine.command("continue")
            )
        elif machine.testing:
            machine.command("pause")

    def ask_to_end(self) -> None:
        context, tr = self._context, self._context.tr
        context.ask(
            tr("End the test early?"),
            tr("The frame finishes its cycle and unloads the specimen. The test can be resumed later."),
            tr("Unload and end"),
            lambda: context.machine.command("stop after cycle"),
            moves=True,
        )


class ManualCard(Card):
    """Zero, jog and return. Motion is locked until it is confirmed, and Stop locks it again."""

    def __init__(self, context: Context, last_test: LastTest) -> None:
        super().__init__()
        self._context = context
        tr, machine, colour = context.tr, context.machine, context.theme.text
        self._unlocked, self._direction = False, 0
        self.connector = button(tr("Connect"), last_test.connect_rig)
        self.unlock = button(tr("Unlock…"), self._ask)
        self.speed = Choice([(f"{speed} mm/min", speed) for speed in (10, 60, 300)], 60)
        self.speed.setAccessibleName(tr("Jog speed"))
        self.pull, self.slacken = self._jog_button(tr("Pull"), 1), self._jog_button(tr("Slacken"), -1)
        self.pull.setIcon(icon("up", colour))
        self.slacken.setIcon(icon("down", colour))
        self.zero = button(tr("Zero"), lambda: machine.command("zero"))
        self.zero.setToolTip(tr("Set the readings to zero. A test takes its own zero when it starts"))
        self.back = button(tr("Return to start"), lambda: machine.command("return"))
        self.back.setToolTip(tr("Move the frame back to its starting position"))
        self.body.addLayout(row(Line(tr("By hand"), "heading"), None, self.connector, self.zero, self.unlock))
        self.speed.setMinimumWidth(125)
        self.body.addLayout(row(self.pull, self.slacken))
        self.body.addLayout(row(self.speed, self.back))
        self._repeat = QTimer(self, interval=_JOG_REPEAT_MS)
        self._repeat.timeout.connect(self._jog)
        machine.stopped.connect(self._lock)
        machine.began.connect(self._lock)
        machine.updated.connect(self._refresh)
        self._refresh()

    def _jog_button(self, text: str, direction: int) -> QPushButton:
        made = button(text)
        made.setToolTip(self._context.tr("The frame moves only while you hold this down"))
        made.pressed.connect(lambda: self._hold(direction))
        made.released.connect(self._let_go)
        return made

    def _hold(self, direction: int) -> None:
        self._direction = direction
        self._repeat.start()
        self._jog()

    def _jog(self) -> None:
        held = self.pull if self._direction > 0 else self.slacken
        if self._unlocked and held.isDown() and held.isVisible():
            self._context.machine.command("jog", self._direction * self.speed.value())
        else:
            self._let_go()

    def _let_go(self) -> None:
        self._repeat.stop()
        if self._context.machine.by_hand:
            self._context.machine.command("stop")

    def _ask(self) -> None:
        tr = self._context.tr
        text = tr("The frame moves while you hold Pull or Slacken down, and on Return to start.")
        self._context.confirm_motion(tr("Move the frame by hand?"), text, tr("Unlock"), self._unlock)

    def _unlock(self) -> None:
        self._unlocked = self._context.machine.by_hand
        self._refresh()

    def _lock(self) -> None:
        self._unlocked = False
        self._repeat.stop()
        self._refresh()

    def _refresh(self) -> None:
        machine = self._context.machine
        unlocked = machine.by_hand and self._unlocked
        self.connector.setVisible(not machine.by_hand)
        self.connector.setEnabled(not machine.attached)
        self.unlock.setVisible(machine.by_hand and not unlocked)
        self.speed.setVisible(unlocked)
        self.zero.setVisible(machine.by_hand)
        for each in (self.pull, self.slacken, self.back):
            each.setVisible(unlocked)
            each.setEnabled(unlocked)
