"""Setting up and testing alerts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from app.errors import BadInput
from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.numbers import NumberField
from app.gui.theme import SIGNS
from app.gui.widgets import Banner, Choice, Table, button, column, form, holder, label, row, set_state
from app.laboratory.alerts import addresses
from app.laboratory.alerts.messages import trial
from app.laboratory.alerts.outbox import dismiss_failed_alerts, failed_alerts
from app.laboratory.alerts.sending import Failure, send
from app.laboratory.alerts.settings import SHORT_RUN_MINUTES, AlertSettings, Destination
from app.language import Language, Translator

_PROGRESS_MINUTES = (15, 30, 60, 120, 240)
_FAILURES_SHOWN = 3


def _try_out(destinations: Sequence[Destination], language: Language) -> list[Failure | None]:
    alert = trial(Translator(language))
    return [send(destination, alert) for destination in destinations]


class AlertsDialog(Dialog):
    """Every change is saved at once."""

    topic = "night"

    def __init__(self, context: Context) -> None:
        tr = context.tr
        about = tr(
            "Get a message when a test ends, faults or waits. It gives the cause, the cycle and the force that remains."
        )
        super().__init__(tr, tr("Alerts"), label(about, "muted", wrap=True), width=760)
        self._context = context
        self._results: dict[str, Failure | None] = {}
        try:
            self._settings = AlertSettings.load()
        except BadInput as error:
            self._settings = AlertSettings()
            self.complain(str(error))
        if not AlertSettings.path().exists():
            self._settings = AlertSettings(language=tr.language)
        settings = self._settings
        self.undelivered = Banner(button(tr("Dismiss"), self._dismiss))
        self.table = Table([tr("Destination"), tr("Test message")])
        self.table.setFixedHeight(130)
        self.state = label(wrap=True)
        self.remove, self.test = button(tr("Remove"), self._remove), button(tr("Send a test"), self._test)
        every = sorted({*_PROGRESS_MINUTES, settings.progress_minutes} - {0})
        self.progress = Choice(
            [(tr("none"), 0), *((tr("every {n:g} minutes", n=minutes), minutes) for minutes in every)],
            settings.progress_minutes,
        )
        self.language = Choice([("English", "en"), ("Nederlands", "nl")], settings.language)
        self.short_runs = QCheckBox(
            tr("Also report tests under {n} minutes that end well", n=SHORT_RUN_MINUTES)
        )
        self.short_runs.setChecked(settings.short_runs)
        why = tr(
            "A PC that has lost power or network cannot say so. You notice it when a progress message fails to come."
        )
        self.body.addLayout(
            column(
                self.undelivered,
                self.table,
                row(button(tr("Add…"), self._add), self.remove, None, self.test),
                self.state,
                form((tr("Language"), self.language), (tr("Progress messages"), self.progress)),
                label(why, "muted", wrap=True),
                self.short_runs,
                spacing=10,
            )
        )
        for signal in (
            self.progress.currentIndexChanged,
            self.language.currentIndexChanged,
            self.short_runs.toggled,
        ):
            signal.connect(lambda _: self._change(self._options))
        self.cancel.setText(tr("Close"))
        self._fill()

    def _fill(self) -> None:
        tr, names = self._context.tr, [each.name for each in self._settings.destinations]
        outcomes = {
            name: f"{SIGNS['bad']} {tr('not sent')}" if failure else f"{SIGNS['good']} {tr('sent')}"
            for name, failure in self._results.items()
        }
        self.table.fill([[name, outcomes.get(name, "")] for name in names])
        self.table.selectRow(max(self.table.currentRow(), 0))
        for each in (self.remove, self.test):
            each.setEnabled(bool(names))
        problems = [f"{name}: {why.told(tr)}" for name in names if (why := self._results.get(name))]
        if problems:
            set_state(self.state, "bad", "\n".join(problems))
        elif names:
            set_state(self.state, "good", tr("Alerts are on, from the next test that starts."))
        else:
            set_state(self.state, "plain", tr("Alerts are off. Add a destination to switch them on."))
        if failed := failed_alerts():
            told = "\n".join(each.told(tr) for each in failed[-_FAILURES_SHOWN:])
            self.undelivered.tell("warning", tr("Alerts that did not arrive: {n}", n=len(failed)), told)
        else:
            self.undelivered.hide()

    def _options(self, settings: AlertSettings) -> AlertSettings:
        chosen = {"language": self.language.value(), "progress_minutes": self.progress.value()}
        return settings.model_copy(update=chosen | {"short_runs": self.short_runs.isChecked()})

    def _save(self, settings: AlertSettings) -> None:
        AlertSettings.load()  # a file that cannot be read may hold passwords, so it is not written over
        settings.save()
        self._settings = settings
        self._fill()

    def _change(self, change: Callable[[AlertSettings], AlertSettings]) -> None:
        try:
            self._save(change(self._settings))
        except BadInput as error:
            self.complain(str(error))

    def _add(self) -> None:
        self._context.show(
            DestinationForm(
                self._context, self._settings.language, lambda new: self._save(self._settings.adding(new))
            )
        )

    def _remove(self) -> None:
        tr, name = self._context.tr, self._settings.destinations[max(self.table.currentRow(), 0)].name
        self._results.pop(name, None)
        text = tr("{name} gets no more alerts, and its password is forgotten.", name=name)
        self._context.ask(
            tr("Remove this destination?"),
            text,
            tr("Remove"),
            lambda: self._change(lambda s: s.without(name)),
        )

    def _dismiss(self) -> None:
        dismiss_failed_alerts()
        self._fill()

    def _test(self) -> None:
        tr, settings = self._context.tr, self._settings

        def show(failures: list[Failure | None]) -> None:
            self._results = {
                each.name: why for each, why in zip(settings.destinations, failures, strict=True)
            }
            self._fill()

        set_state(self.state, "info", tr("Sending a test message"))
        self._context.run(
            tr("Sending a test message"),
            lambda _: _try_out(settings.destinations, settings.language),
            show,
            owner=self,
            given_up=self._fill,
        )


@dataclass(frozen=True)
class _Service:
    page: QWidget
    read: Callable[[], Destination]


def _secret(hint: str = "") -> QLineEdit:
    return QLineEdit(echoMode=QLineEdit.EchoMode.Password, placeholderText=hint)


def _page(about: str, *rows: tuple[str, QWidget]) -> QWidget:
    return holder(column(label(about, "muted", wrap=True), form(*rows)))


def _email(tr: Translator) -> _Service:
    to, sender, server = QLineEdit(placeholderText=tr("several with commas")), QLineEdit(), QLineEdit()
    user, password = (
        QLineEdit(placeholderText=tr("empty for the sender's address")),
        _secret(tr("if it needs one")),
    )
    security = Choice([("STARTTLS", "starttls"), ("SSL/TLS", "ssl"), (tr("none"), "insecure")])
    port = NumberField(tr, least=1, most=65535, whole=True)

    def hint_port() -> None:
        port.setPlaceholderText(str(addresses.USUAL_PORTS[security.value()]))

    def read() -> Destination:
        return addresses.email(
            tr,
            to=to.text(),
            sender=sender.text(),
            server=server.text(),
            port=int(port.optional() or 0) or None,
            security=security.value(),
            user=user.text(),
            password=password.text(),
        )

    security.currentIndexChanged.connect(lambda _: hint_port())
    hint_port()
    page = _page(
        tr(
            "Your IT department knows the outgoing mail server. Ask for an account that is used for nothing else."
        ),
        (tr("Send to"), to),
        (tr("Send from"), sender),
        (tr("Mail server"), server),
        (tr("Encryption"), security),
        (tr("Port"), port),
        (tr("User name"), user),
        (tr("Password"), password),
    )
    return _Service(page, read)


def _services(tr: Translator) -> dict[str, _Service]:
    teams, topic, token, hook, url = (
        QLineEdit(),
        QLineEdit(),
        _secret(tr("if it needs one")),
        QLineEdit(),
        QLineEdit(),
    )
    return {
        tr("E-mail"): _email(tr),
        "Microsoft Teams": _Service(
            _page(
                tr(
                    "In Teams, add a webhook workflow to your channel, and copy its link. Teams shows no plot."
                ),
                (tr("Link of the workflow"), teams),
            ),
            lambda: addresses.teams(tr, teams.text()),
        ),
        "ntfy": _Service(
            _page(
                tr(
                    "Subscribe to a topic in the ntfy app, and give its web address. Choose a name nobody can guess."
                ),
                (tr("Address of the topic"), topic),
                (tr("Access token"), token),
            ),
            lambda: addresses.ntfy(tr, topic.text(), token.text()),
        ),
        "Webhook": _Service(
            _page(tr("Each message is posted to this address as JSON."), (tr("Web address"), hook)),
            lambda: addresses.webhook(tr, hook.text()),
        ),
        tr("Another service"): _Service(
            _page(
                tr("Any service that Apprise knows, such as Slack, Telegram or SMS."),
                (tr("Apprise URL"), url),
            ),
            lambda: addresses.from_url(tr, url.text()),
        ),
    }


class DestinationForm(Dialog):
    """`add` saves the destination, or raises BadInput."""

    def __init__(self, context: Context, language: Language, add: Callable[[Destination], None]) -> None:
        tr = context.tr
        super().__init__(tr, tr("Add a destination"), width=620)
        self._context, self._language = context, language
        self._services = _services(tr)
        self.service, self.state = Choice(self._services.items()), label(wrap=True)
        self.body.addLayout(form((tr("Service"), self.service)))
        for each in self._services.values():
            self.body.addWidget(each.page)
        self.body.addWidget(self.state)
        self.service.currentIndexChanged.connect(lambda _: self._turn_page())
        self.add_button(tr("Send a test"), self._test, closes=False)
        self.add_button(tr("Save"), lambda: add(self.service.value().read()), primary=True)
        self._turn_page()

    def _turn_page(self) -> None:
        for each in self._services.values():
            each.page.setVisible(each is self.service.value())
        self.state.clear()
        self.complain("")

    def _test(self) -> None:
        tr, destination = self._context.tr, self.service.value().read()

        def show(failures: list[Failure | None]) -> None:
            if failure := failures[0]:
                set_state(self.state, "bad", failure.told(tr))
            else:
                set_state(
                    self.state, "good", tr("The server took the message. Check that it arrived, then save.")
                )

        set_state(self.state, "info", tr("Sending a test message"))
        self._context.run(
            tr("Sending a test message"),
            lambda _: _try_out([destination], self._language),
            show,
            owner=self,
            given_up=self.state.clear,
        )
