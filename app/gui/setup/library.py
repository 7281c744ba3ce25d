"""The lists of wires, methods and programmes, and the forms for a wire and a method."""

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QCheckBox

from app.config.method import MethodSettings
from app.config.programme import Programme
from app.config.toml_file import ConfigFile
from app.config.wire import Wire
from app.errors import BadInput
from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.messages import field_labels
from app.gui.numbers import NOTHING, NumberField, figure
from app.gui.setup.file_form import FileForm
from app.gui.setup.programme_editor import ProgrammeEditor
from app.gui.setup.programme_view import summary
from app.gui.widgets import Choice, Table, button, form, holder, label, row
from app.gui.wording import description
from app.laboratory import library
from app.language import Translator

_STEEL_N_PER_MM2 = 200_000.0  # the modulus of drawn steel wire


class WireForm(FileForm[Wire]):
    def __init__(
        self, context: Context, start: Wire | None, correcting: bool, then: Callable[[str], object]
    ) -> None:
        tr, labels = context.tr, field_labels(context.tr)
        super().__init__(
            context, tr("Correct a wire") if correcting else tr("New wire"), start, correcting, then
        )
        self.diameter = NumberField(tr, start.diameter_mm if start else None, least=0.1, most=50)
        self.stress = NumberField(tr, start.yield_stress_n_per_mm2 if start else None, least=10, most=5000)
        self.stated = NumberField(tr, self._stated(tr, start), least=100)
        self.stated.setPlaceholderText(tr("only if a report states one"))
        modulus = start.modulus_n_per_mm2 if start else _STEEL_N_PER_MM2
        self.modulus, self.limit = NumberField(tr, modulus, least=1000, most=1e6), label(role="title")
        self.body.addLayout(
            form(
                (tr("Name"), self.name),
                (tr("Description"), self.description),
                (labels["diameter_mm"], self.diameter),
                (labels["yield_stress_n_per_mm2"], self.stress),
                (tr("Stated limit (N)"), self.stated),
                (labels["modulus_n_per_mm2"], self.modulus),
                (tr("Limit"), self.limit),
            )
        )
        about = tr(
            "The limit is the wire's cross-section times its yield stress. A connector's R_d must reach it."
        )
        self.body.addWidget(label(about, "muted", wrap=True))
        for field in (self.diameter, self.stress, self.stated):
            field.textChanged.connect(self._show_limit)
        self._show_limit()

    @staticmethod
    def _stated(tr: Translator, wire: Wire | None) -> float | None:
        if wire is None or wire.yield_stress_n_per_mm2 is None:
            return wire.limit_n if wire else None
        worked_out_n = library.wire_limit_n(tr, wire.diameter_mm, wire.yield_stress_n_per_mm2, None)
        return None if worked_out_n == wire.limit_n else wire.limit_n

    def _limit_n(self) -> float:
        tr = self._context.tr
        return library.wire_limit_n(tr, self.diameter.value(), self.stress.optional(), self.stated.optional())

    def _show_limit(self) -> None:
        try:
            self.limit.setText(figure(self._context.tr, self._limit_n(), 0, "N"))
        except BadInput:  # half typed; Save says what is wrong
            self.limit.setText(NOTHING)

    def file(self) -> Wire:
        figures = {
            "limit_n": self._limit_n(),
            "diameter_mm": self.diameter.value(),
            "yield_stress_n_per_mm2": self.stress.optional(),
            "modulus_n_per_mm2": self.modulus.optional(),
        }
        return self.checked(Wire, (dict(self._start) if self._start and self._correcting else {}) | figures)


class MethodForm(FileForm[MethodSettings]):
    def __init__(
        self, context: Context, start: MethodSettings | None, correcting: bool, then: Callable[[str], object]
    ) -> None:
        tr, labels = context.tr, field_labels(context.tr)
        title = tr("Correct a method") if correcting else tr("New method")
        super().__init__(context, title, start, correcting, then, width=1000)
        self._method = method = start or MethodSettings(name="")
        rule = method.resistance
        whole = ("series_size", "connections_per_test")

        def numbers(of: object, *keys: str) -> dict[str, NumberField]:
            return {key: NumberField(tr, getattr(of, key), whole=key in whole) for key in keys}

        self.limits = numbers(
            method, "preload_n", "static_slip_limit_mm", "cyclic_slip_limit_mm", "series_size", "guard_band"
        )
        self.factors = numbers(rule, "eta_d", "gamma_m", "connections_per_test", "cap", "known_cov")
        self.factors["known_cov"].setPlaceholderText(tr("unknown"))
        routes = [(tr("D7.2, by the characteristic value"), "D7.2"), (tr("D7.3, directly"), "D7.3")]
        self.choices = {
            "route": Choice(routes, rule.route),
            "distribution": Choice(
                [(tr("normal"), "normal"), (tr("lognormal"), "lognormal")], rule.distribution
            ),
            "k_table": Choice([("TNO 2020 R11388", "tno"), ("EN 1990", "en1990")], rule.k_table),
        }
        self.ticks = {key: QCheckBox(labels[key]) for key in ("capped", "floor_governs")}
        for key, tick in self.ticks.items():
            tick.setChecked(getattr(rule, key))
        left = form(
            (tr("Name"), self.name),
            (tr("Description"), self.description),
            *((labels[key], field) for key, field in self.limits.items()),
        )
        right = form(*((labels[key], field) for key, field in (self.choices | self.factors).items()))
        for tick in self.ticks.values():
            right.addRow(tick)
        both = row(holder(left), holder(right), spacing=28)
        both.setStretch(0, 4)
        both.setStretch(1, 5)
        self.body.addLayout(both)
        about = tr("Where a method is milder than the published one, results and certificates state that.")
        self.body.addWidget(label(about, "muted", wrap=True))

    def file(self) -> MethodSettings:
        rule: dict[str, Any] = dict(self._method.resistance)
        rule |= {
            key: field.optional() if key == "known_cov" else field.value()
            for key, field in self.factors.items()
        }
        rule |= {key: choice.value() for key, choice in self.choices.items()}
        rule |= {key: tick.isChecked() for key, tick in self.ticks.items()}
        limits = {key: field.value() for key, field in self.limits.items()}
        return self.checked(MethodSettings, dict(self._method) | limits | {"resistance": rule})


_KINDS: dict[str, tuple[type[ConfigFile], Callable[..., Dialog]]] = {
    Wire.folder: (Wire, WireForm),
    MethodSettings.folder: (MethodSettings, MethodForm),
    Programme.folder: (Programme, ProgrammeEditor),
}


def _facts(tr: Translator, file: ConfigFile) -> str:
    if isinstance(file, Wire):
        return tr("{diameter:g} mm, limit {limit:g} N", diameter=file.diameter_mm, limit=file.limit_n)
    if isinstance(file, MethodSettings):
        return tr(
            "γ_m {factor:g}, slip {static:g} and {cyclic:g} mm",
            factor=file.resistance.gamma_m,
            static=file.static_slip_limit_mm,
            cyclic=file.cyclic_slip_limit_mm,
        )
    return summary(tr, file) if isinstance(file, Programme) else ""


class LibraryDialog(Dialog):
    """Anyone may look. A change needs a manager, if the laboratory has set up its people."""

    topic = "library"

    def __init__(self, context: Context, title: str, folder: str) -> None:
        tr = context.tr
        self.table = Table([tr("Name"), tr("Description"), "", tr("State")], wide=1)
        about = tr("A series keeps the wire and method that it was made with, until you correct its details.")
        super().__init__(tr, title, self.table, label(about, "muted", wrap=True), width=1040, height=480)
        self._context, (self._kind, self._form) = context, _KINDS[folder]
        self._files: dict[str, ConfigFile] = {}
        self._retired: tuple[str, ...] = ()
        self.new = button(tr("New…"), lambda: self._edit(None, False))
        self.copy = button(tr("Copy…"), lambda: self._edit(self._chosen(), False))
        self.correct = button(tr("Correct…"), lambda: self._edit(self._chosen(), True))
        self.retire = button("", lambda: context.as_manager(self._retire))
        for place, each in enumerate((self.new, self.copy, self.correct, self.retire)):
            self.buttons.insertWidget(place, each)
        self.cancel.setText(tr("Close"))
        self.table.itemSelectionChanged.connect(self._enable)
        self.table.doubleClicked.connect(
            lambda _: (self.correct if self.correct.isEnabled() else self.copy).click()
        )
        self._fill("")

    def _chosen(self) -> ConfigFile | None:
        """It goes by its file's name, whatever name the file gives itself."""
        if not 0 <= (number := self.table.currentRow()) < len(self._files):
            return None
        name = list(self._files)[number]
        return self._files[name].model_copy(update={"name": name})

    def _fill(self, select: str) -> None:
        tr, problems = self._context.tr, list[str]()
        files = self._kind.load_all(problems.append)
        self._files = {name: file for name, file in files.items() if not getattr(file, "drop", None)}
        try:
            self._retired = library.retired(self._kind)
        except BadInput as error:
            problems.append(str(error))
        self.table.fill(
            [
                (name, description(tr, file), _facts(tr, file), self._state(name))
                for name, file in self._files.items()
            ]
        )
        self.table.selectRow(list(self._files).index(select) if select in self._files else 0)
        self.complain("\n".join(problems[:3]))
        self._enable()

    def _state(self, name: str) -> str:
        tr = self._context.tr
        if name in self._retired:
            return tr("retired")
        return (
            tr("comes with Trekbank") if library.is_shipped(self._kind, name) else tr("the laboratory's own")
        )

    def _enable(self) -> None:
        tr, file = self._context.tr, self._chosen()
        self.copy.setEnabled(file is not None)
        self.retire.setEnabled(file is not None)
        self.correct.setEnabled(file is not None and not library.is_shipped(self._kind, file.name))
        self.retire.setText(tr("Use again") if file and file.name in self._retired else tr("Retire"))

    def _edit(self, start: ConfigFile | None, correcting: bool) -> None:
        context = self._context
        context.as_manager(lambda: context.show(self._form(context, start, correcting, self._fill)))

    def _retire(self) -> None:
        if file := self._chosen():
            try:
                library.set_retired(self._context.tr, self._kind, file.name, file.name not in self._retired)
            except BadInput as error:
                return self.complain(str(error))
            self._fill(file.name)
            self._context.requests.reload_config.emit()
        return None
