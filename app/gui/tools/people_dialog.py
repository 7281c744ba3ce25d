"""The list of the laboratory's people, and the forms that change it."""

from collections.abc import Callable

from PySide6.QtWidgets import QCheckBox, QLineEdit

from app.config import people
from app.config.people import Person, Role, Staff
from app.errors import BadInput
from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.login import as_manager, as_operator, password_field, role_name
from app.gui.widgets import Choice, Table, button, form, label, row
from app.laboratory import people as staff
from app.language import Translator

_MOST_LOG_LINES = 500


class PeopleDialog(Dialog):
    """Anyone may look. A change asks for a manager, except that of one's own password."""

    def __init__(self, context: Context) -> None:
        tr = context.tr
        super().__init__(tr, tr("People"), width=820, height=520)
        self._context, self._people = context, tuple[Person, ...]()
        self.table = Table([tr("Name"), tr("Acts as"), tr("Function")], wide=2)
        self.note = label(wrap=True)
        self.second = QCheckBox(
            tr("A second person must authorise: nobody releases a series that they worked on")
        )
        self.second.clicked.connect(self._set_second)
        self.change = button(tr("Change…"), lambda: self._edit(self._chosen))
        self.password = button(tr("New password…"), self._set_password)
        self.off = button(tr("Turn logins off…"), lambda: as_manager(context, self._turn_off))
        add, log = button(tr("Add a person…"), lambda: self._edit(None)), button(tr("Log…"), self._show_log)
        limits = tr(
            "Logins prevent mistakes and show who did what. They do not stop someone who can change the files on this PC. STOP never needs a login."  # noqa: E501
        )
        for widget in (self.note, self.table):
            self.body.addWidget(widget)
        self.body.addLayout(row(add, self.change, self.password, None, log, self.off))
        self.body.addWidget(self.second)
        self.body.addWidget(label(limits, "muted", wrap=True))
        self.cancel.setText(tr("Close"))
        self.table.doubleClicked.connect(lambda _: self._edit(self._chosen))
        self._fill()

    def _fill(self) -> None:
        tr, known = self._context.tr, Staff.load()
        self._people = known.people
        self.table.fill(
            [
                [each.name, tr("has left") if each.retired else role_name(tr, each.role), each.function]
                for each in known.people
            ]
        )
        self.table.selectRow(max(self.table.currentRow(), 0))
        self.second.setChecked(known.second_person)
        for widget in (self.change, self.password, self.second, self.off):
            widget.setEnabled(bool(known.people))
        roles = tr(
            "An operator tests and fills in series. An authoriser also issues documents. A manager also changes rigs, wires, methods, calibrations and people."  # noqa: E501
        )
        start = tr(
            "Nothing asks for a login yet. That starts when you add the first person, who is a manager."
        )
        self.note.setText(roles if known.people else start)

    @property
    def _chosen(self) -> Person:
        return self._people[max(self.table.currentRow(), 0)]

    def _edit(self, person: Person | None) -> None:
        context = self._context
        as_manager(context, lambda: context.show(PersonForm(context, person, self._fill)))

    def _set_password(self) -> None:
        context, name = self._context, self._chosen.name

        def show() -> None:
            context.show(PasswordForm(context, name))

        as_operator(context, lambda: show() if people.logged_in_name() == name else as_manager(context, show))

    def _set_second(self, wanted: bool) -> None:
        def store() -> None:
            staff.set_second_person(wanted)
            self._fill()

        self.second.setChecked(not wanted)  # until a manager has said so
        as_manager(self._context, store)

    def _turn_off(self) -> None:
        def turn_off() -> None:
            staff.switch_off()
            self._fill()

        tr = self._context.tr
        text = tr(
            "All people are removed, and anyone can then change and issue anything. The trails keep their names."
        )
        self._context.ask(tr("Turn logins off?"), text, tr("Turn off"), turn_off)

    def _show_log(self) -> None:
        tr = self._context.tr
        table = Table([tr("Date"), tr("Name"), tr("Account"), tr("Change")], wide=3)
        entries = staff.log_entries()[: -_MOST_LOG_LINES - 1 : -1]
        table.fill(
            [
                [each["time"][:19].replace("T", " "), each["who"], each["account"], each["what"]]
                for each in entries
            ]
        )
        dialog = Dialog(tr, tr("Changes to settings and people"), table, width=980, height=520)
        dialog.cancel.setText(tr("Close"))
        self._context.show(dialog)


class _NewPassword:
    def __init__(self, tr: Translator) -> None:
        self._translator, self._first, self._again = tr, password_field(), password_field()
        self._first.setPlaceholderText(tr("at least {n} characters", n=staff.SHORTEST_PASSWORD))
        self.rows = [(tr("Password"), self._first), (tr("Password again"), self._again)]

    def given(self) -> str:
        tr = self._translator
        if self._first.text() != self._again.text():
            raise BadInput(tr("The two passwords differ."))
        return self._first.text()


class PersonForm(Dialog):
    def __init__(self, context: Context, person: Person | None, saved: Callable[[], object]) -> None:
        tr, first = context.tr, not people.in_use()
        super().__init__(tr, person.name if person else tr("Add a person"), width=520)
        roles = [Role.MANAGER] if first else list(Role)
        name, function = QLineEdit(maxLength=80), QLineEdit(person.function if person else "", maxLength=80)
        function.setPlaceholderText(tr("printed under an authoriser's name"))
        role = Choice([(role_name(tr, each), each) for each in roles], person.role if person else None)
        rows = [(tr("Acts as"), role), (tr("Function"), function)]
        if person:
            retired = QCheckBox(tr("Retired: can no longer log in"))
            retired.setChecked(person.retired)
            self.body.addLayout(form(*rows, ("", retired)))
        else:
            password = _NewPassword(tr)
            self.body.addLayout(form((tr("Name"), name), *rows, *password.rows))

        def save() -> None:
            if person:
                staff.change(
                    person.name, role=role.value(), function=function.text(), retired=retired.isChecked()
                )
            else:
                added = staff.add(name.text(), role.value(), password.given(), function.text())
                if first:
                    people.log_in(added.name, password.given())
            saved()

        self.add_button(tr("Save"), save, primary=True)


class PasswordForm(Dialog):
    def __init__(self, context: Context, name: str) -> None:
        tr, password = context.tr, _NewPassword(context.tr)
        super().__init__(tr, tr("New password of {name}", name=name), form(*password.rows), width=520)
        self.add_button(tr("Save"), lambda: staff.set_password(name, password.given()), primary=True)
