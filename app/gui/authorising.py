"""The dialogs in which a document is authorised or withdrawn."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from app.config import people
from app.config.laboratory import Laboratory
from app.errors import BadInput
from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.login import password_field, person_choice
from app.gui.widgets import Banner, form, label
from app.gui.wording import verdict_words
from app.language import Translator

if TYPE_CHECKING:
    from app.certificate.document import Document
    from app.gui.theme import Tone


@dataclass(frozen=True)
class Subject:
    """A document as it was previewed, with the numbers of those that it contradicts or that are out of date."""

    document: "Document"
    contradicts: Sequence[str] = ()
    outdated: Sequence[str] = ()


def judged_words(tr: Translator, verdict: str | None, qualified: bool) -> tuple["Tone", str]:
    """A pass with departures from the method is never green."""
    from evaluation.findings import Verdict

    if verdict is None:
        return "plain", "–"
    if verdict == Verdict.PASS and qualified:
        return "warning", tr("Met as tested")
    return verdict_words(tr, Verdict(verdict))


class Signatory:
    """Asks for a name; in a laboratory with people, for an authoriser and their password, every time."""

    def __init__(self, context: Context) -> None:
        tr = self._translator = context.tr
        self._typed, self._password = (
            QLineEdit(context.memory.get("authoriser", ""), maxLength=200),
            password_field(),
        )
        self._chosen = person_choice(people.Role.AUTHORISER) if people.in_use() else None
        self.rows: list[tuple[str, QWidget]] = [(tr("Your name"), self._chosen or self._typed)]
        self.rows += [(tr("Password"), self._password)] if self._chosen else []

    def given(self) -> tuple[str, str | None]:
        tr = self._translator
        if not (name := self._chosen.value() if self._chosen else self._typed.text().strip()):
            raise BadInput(tr("Give your name."))
        return name, self._password.text() if self._chosen else None


class AuthorisationForm(Dialog):
    """What it names is what is issued, whatever happens in the window meanwhile."""

    def __init__(self, context: Context, subject: Subject, then: Callable[[dict[str, Any]], object]) -> None:
        tr, memory = context.tr, context.memory
        super().__init__(tr, tr("Authorise the certificate"), width=680)
        self._context, self._subject, self._then = context, subject, then
        self._signatory, self._by_login = Signatory(context), people.in_use()
        self.function = QLineEdit(memory.get("function", ""), maxLength=200)
        earlier = [*subject.outdated, *subject.contradicts]
        self.replaces = QLineEdit(
            earlier[-1] if earlier else "", placeholderText=tr("its number, if this is an amendment")
        )
        self.reason, self.passphrase = QLineEdit(maxLength=2000), password_field()
        self.checked = QCheckBox(tr("I have checked the results and release this certificate"))
        self.sign = QCheckBox(tr("Sign it with the laboratory's key"))
        fields = form(
            *self._signatory.rows,
            (tr("Function"), self.function),
            (tr("Replaces certificate"), self.replaces),
            (tr("Reason"), self.reason),
            ("", self.sign),
            (tr("Passphrase"), self.passphrase),
        )
        self.body.addWidget(banner := Banner())
        self._name_subject(banner)
        self.body.addWidget(label(tr("It gets its own number, and is no longer a draft."), "muted"))
        self.body.addLayout(fields)
        self.body.addWidget(self.checked)
        fields.setRowVisible(self.function, not self._by_login)
        fields.setRowVisible(self.reason, bool(earlier))
        fields.setRowVisible(self.passphrase, False)
        fields.setRowVisible(self.sign, bool(Laboratory.load().signing_key))
        self.sign.toggled.connect(lambda on: fields.setRowVisible(self.passphrase, on))
        self.replaces.textChanged.connect(lambda text: fields.setRowVisible(self.reason, bool(text.strip())))
        self.save = self.add_button(tr("Authorise and save…"), self._authorise, primary=True)
        self.save.setEnabled(False)
        self.checked.toggled.connect(self.save.setEnabled)

    def _name_subject(self, banner: Banner) -> None:
        tr, document = self._context.tr, self._subject.document
        tone, verdict = judged_words(tr, document.verdict, document.qualified)
        facts = {
            tr("Series"): ", ".join(folder.name for folder in document.series),
            tr("Client"): ", ".join(document.clients),
            tr("Product"): ", ".join(document.products),
        }
        lines = [f"{name}: {value or tr('not stated')}" for name, value in facts.items()]
        title = "  ·  ".join(
            [document.title, *[verdict] * bool(document.verdict), *[tr("SIMULATED")] * document.simulated]
        )
        banner.tell(
            tone, title, "\n".join(lines), "\n".join(map(self._must_amend, self._subject.contradicts))
        )

    def _must_amend(self, number: str) -> str:
        tr = self._context.tr
        return tr("It contradicts {number}, and can be issued only as its amendment.", number=number)

    def _authorise(self) -> None:
        from app.certificate.issue import check_authoriser

        tr, memory = self._context.tr, self._context.memory
        (name, password), replaces = self._signatory.given(), self.replaces.text().strip()
        if self._subject.contradicts and not replaces:
            raise BadInput(self._must_amend(self._subject.contradicts[-1]))
        if replaces and not self.reason.text().strip():
            raise BadInput(tr("Give a reason."))
        check_authoriser(self._subject.document, name, password)
        if not self._by_login:
            memory.set("authoriser", name)
            memory.set("function", self.function.text())
        self._then(
            {
                "authorised_by": name,
                "password": password,
                "function": "" if self._by_login else self.function.text().strip(),
                "replaces": replaces or None,
                "reason": self.reason.text() if replaces else "",
                "sign": self.sign.isChecked(),
                "passphrase": self.passphrase.text() or None,
            }
        )


class WithdrawalForm(Dialog):
    """`about` names the client or the series. `then` follows once it is withdrawn."""

    def __init__(
        self, context: Context, number: str, about: str, folders: Sequence[Path], then: Callable[[], object]
    ) -> None:
        tr = context.tr
        text = tr("It is then no longer valid, and this cannot be undone. Tell everyone who has a copy.")
        super().__init__(
            tr, tr("Withdraw {number}", number=number), label(about, "heading", wrap=True), width=640
        )
        signatory, self.reason = Signatory(context), QLineEdit(maxLength=2000)
        self.body.addWidget(label(text, wrap=True))
        self.body.addLayout(form(*signatory.rows, (tr("Reason"), self.reason)))

        def withdrawn(notes: list[str]) -> None:
            context.notice(tr("{number} is withdrawn.", number=number))
            context.series_changed()
            then()
            if notes:
                context.error("\n".join(notes))

        def withdraw() -> None:
            (name, password), reason = signatory.given(), self.reason.text().strip()
            if not reason:
                raise BadInput(tr("Give a reason."))

            def work() -> list[str]:
                from app.certificate import withdrawal
                from app.laboratory import backup

                done = withdrawal.withdraw(number, reason, name, password, folders)
                backup.after_issue(done.series)  # the status bar tells if that fails
                return list(done.notes)

            context.finish(self, work, withdrawn)

        self.add_button(tr("Withdraw"), withdraw, primary=True, closes=False).setDefault(False)
