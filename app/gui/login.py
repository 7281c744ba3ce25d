"""Asks for a login when an action needs one."""

from collections.abc import Callable

from PySide6.QtWidgets import QLineEdit

from app.config import people
from app.config.people import Role, Staff
from app.errors import BadInput
from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.widgets import Choice, form, label
from app.language import Translator


def role_name(tr: Translator, role: Role) -> str:
    names = {Role.OPERATOR: tr("operator"), Role.AUTHORISER: tr("authoriser"), Role.MANAGER: tr("manager")}
    return names[role]


def password_field() -> QLineEdit:
    return QLineEdit(echoMode=QLineEdit.EchoMode.Password)


def person_choice(role: Role) -> Choice:
    """Those who may act in this role, with whoever is logged in chosen."""
    names = [person.name for person in Staff.load().active if person.role.includes(role)]
    return Choice([(name, name) for name in names], people.logged_in_name())


class LoginDialog(Dialog):
    def __init__(self, context: Context, role: Role, then: Callable[[], object]) -> None:
        tr = context.tr
        super().__init__(tr, tr("Log in"), width=460)
        self.person, self.password = person_choice(role), password_field()
        if role != Role.OPERATOR:
            self.body.addWidget(
                label(tr("This takes the role of {role}.", role=role_name(tr, role)), "muted")
            )
        self.body.addLayout(form((tr("Name"), self.person), (tr("Password"), self.password)))

        def log_in() -> None:
            try:
                people.log_in(self.person.value() or "", self.password.text())
            except people.NotAllowed:
                self.password.clear()
                raise BadInput(tr("That is not the right password.")) from None
            self.accept()
            attempt(context, then)

        self.add_button(tr("Log in"), log_in, primary=True, closes=False)
        self.password.setFocus()


def as_person(context: Context, role: Role, then: Callable[[], object]) -> None:
    """Call `then` at once if that is allowed, and else after a login."""
    attempt(
        context, lambda: then() if people.allowed(role) else context.show(LoginDialog(context, role, then))
    )


def as_manager(context: Context, then: Callable[[], object]) -> None:
    as_person(context, Role.MANAGER, then)


def as_operator(context: Context, then: Callable[[], object]) -> None:
    as_person(context, Role.OPERATOR, then)


def log_in_or_out(context: Context) -> None:
    """In a laboratory without people, it shows where they are set up."""

    def switch() -> None:
        from app.gui.tools.people_dialog import PeopleDialog

        if name := people.logged_in_name():
            people.log_out()
            context.notice(context.tr("{name} is logged out.", name=name))
        else:
            context.show(
                LoginDialog(context, Role.OPERATOR, lambda: None)
                if people.in_use()
                else PeopleDialog(context)
            )

    attempt(context, switch)


def attempt(context: Context, action: Callable[[], object]) -> None:
    """Carry it out, and show the message if it is refused."""
    try:
        action()
    except BadInput as error:
        context.error(str(error))
