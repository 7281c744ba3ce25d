"""Searches all series and certificates."""

from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QLineEdit, QSizePolicy, QTabWidget

from app.certificate.standing import DocumentState
from app.errors import BadInput
from app.gui.authorising import WithdrawalForm, judged_words
from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.issued import check_pdf, open_pdf, signed_words, state_words, tint
from app.gui.login import attempt
from app.gui.messages import in_words
from app.gui.theme import Tone
from app.gui.tools.register_chart import ChartTab
from app.gui.widgets import Choice, Table, button, label, row
from app.laboratory.register import Query, Register, Row, read_register
from app.records.places import add_place, forget_place
from app.typed_values import parse_date
from evaluation.findings import Verdict

_MOST_ROWS = 300
_TYPING_MS = 200


class RegisterDialog(Dialog):
    def __init__(self, context: Context) -> None:
        tr = context.tr
        super().__init__(tr, tr("Register"), width=1300, height=760)
        self._context = context
        self._all = self._found = Register([], [], [], [])
        self.search = QLineEdit(placeholderText=tr("Client, product, wire, batch, date or number"))
        self.verdict = Choice(
            [(tr("Any verdict"), ""), *((judged_words(tr, each, False)[1], each) for each in Verdict)]
        )
        self.state = Choice(
            [(tr("Any state"), ""), *((state_words(tr, each)[1], each) for each in DocumentState)]
        )
        self.since, self.until = (QLineEdit(placeholderText=tr("dd-mm-yyyy")) for _ in range(2))
        fields = {tr("Search"): self.search, tr("Verdict"): self.verdict, tr("Status"): self.state}
        fields |= {tr("From"): self.since, tr("Until"): self.until}
        for (name, field), width in zip(fields.items(), (0, 150, 150, 110, 110), strict=True):
            field.setAccessibleName(name)
            if width:
                field.setFixedWidth(width)
        subject = [tr("Date"), tr("Client"), tr("Product"), tr("Wire")]
        self.series = Table(
            [tr("Series"), *subject, "R_d (N)", tr("Verdict"), tr("Latest document")], numbers=[5], wide=3
        )
        self.certificates = Table(
            [tr("Number"), *subject, tr("Authorised by"), tr("Verdict"), tr("Status")], wide=3
        )
        self.chart, self.tabs = ChartTab(context), QTabWidget()
        for tab, text in ((self.series, ""), (self.certificates, ""), (self.chart, tr("Control chart"))):
            self.tabs.addTab(tab, text)
        self.tabs.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)  # its tables scroll
        self.note = label(role="muted", wrap=True)
        since, until = label(tr("From"), "muted"), label(tr("Until"), "muted")
        self.body.addLayout(row(self.search, self.verdict, self.state, since, self.since, until, self.until))
        self.body.addWidget(self.tabs, 1)
        self.body.addWidget(self.note)

        self.cancel.setText(tr("Close"))
        self.buttons.insertWidget(0, button(tr("Add a folder…"), self._add_folder))
        self.buttons.insertWidget(1, button(tr("Read all again"), lambda: self._read(rebuild=True)))
        self.forget = button(tr("Forget missing folders"), lambda: attempt(context, self._forget_missing))
        self.buttons.insertWidget(2, self.forget)
        self.withdraw = self.add_button(tr("Withdraw…"), self._withdraw, closes=False)
        self.check = self.add_button(tr("Verify"), self._check, closes=False)
        self.pdf = self.add_button(tr("Open the PDF"), self._open_pdf, closes=False)
        self.open_series = self.add_button(
            tr("Open the series"), self._open_series, primary=True, closes=False
        )
        self.open_series.setDefault(False)  # Enter in the search field opens nothing

        self._typing = QTimer(self, interval=_TYPING_MS, singleShot=True)
        self._typing.timeout.connect(self._fill)
        for typed in (self.search, self.since, self.until):
            typed.textChanged.connect(lambda _: self._typing.start())
        for choice in (self.verdict, self.state):
            choice.currentIndexChanged.connect(lambda _: self._fill())
        for table, action in ((self.series, self._open_series), (self.certificates, self._open_pdf)):
            table.horizontalHeader().setMaximumSectionSize(260)
            table.itemSelectionChanged.connect(self._follow_choice)
            table.doubleClicked.connect(lambda _, action=action: action())
        self.tabs.currentChanged.connect(lambda _: self._follow_choice())
        self._fill()
        self._read()
        self.search.setFocus()

    def _read(self, *, rebuild: bool = False) -> None:
        def show(register: Register) -> None:
            self._all = register
            self._fill()

        title = self._context.tr("Reading the register")
        self.note.setText(f"{title}…")
        self._context.run(
            title,
            lambda report: read_register(rebuild=rebuild, progress=report),
            show,
            self.complain,
            owner=self,
            for_display=True,
        )

    def _fill(self) -> None:
        context, tr = self._context, self._context.tr
        try:
            since, until = parse_date(tr, self.since.text()), parse_date(tr, self.until.text())
        except BadInput as error:
            return self.note.setText(str(error))
        query = Query(
            self.search.text(),
            verdict=self.verdict.value(),
            state=self.state.value(),
            since=since,
            until=until,
        )
        self._found = found = self._all.search(query)
        for table, rows in ((self.series, found.series), (self.certificates, found.certificates)):
            cells = [self._cells(each) for each in rows[:_MOST_ROWS]]
            table.setRowCount(0)
            table.fill(
                [[*texts, signed_words(verdict), signed_words(state)] for texts, verdict, state in cells]
            )
            for number, (_, verdict, state) in enumerate(cells):
                tint(context, table, number, 6, verdict[0])
                tint(context, table, number, 7, state[0])
            table.selectRow(0)
        self.tabs.setTabText(0, tr("Series ({n})", n=len(found.series)))
        self.tabs.setTabText(1, tr("Certificates ({n})", n=len(found.certificates)))
        self.chart.fill(found.series)
        return self._follow_choice()

    def _cells(self, found: Row) -> tuple[list[str], tuple[Tone, str], tuple[Tone, str]]:
        tr = self._context.tr
        subject = [" ".join((found[key] or "").split()) for key in ("date", "client", "product", "wire")]
        tone, verdict = judged_words(tr, found["verdict"], found["qualified"])
        if found.get("problem"):
            tone, verdict = "warning", tr("Cannot be judged")
        verdict += f"  ·  {tr('SIMULATED')}" * found["simulated"]
        if "number" in found:
            tone = tone if found["state"] == DocumentState.STANDING else "plain"
            return (
                [found["number"], *subject, found["authorised_by"]],
                (tone, verdict),
                state_words(tr, found["state"]),
            )
        design = "" if found["R_d_N"] is None else tr.number(found["R_d_N"])
        state = state_words(tr, found["documents"][-1]["state"]) if found["documents"] else None
        return [found["name"], *subject, design], (tone, verdict), state or ("plain", "–")

    @property
    def _chosen(self) -> Row:
        """Empty if nothing is chosen."""
        for table, rows in ((self.series, self._found.series), (self.certificates, self._found.certificates)):
            if self.tabs.currentWidget() is table and 0 <= table.currentRow() < len(rows):
                return rows[table.currentRow()]
        return {}

    @property
    def _folders(self) -> list[Path]:
        chosen = self._chosen
        return list(map(Path, [chosen["folder"]] if "folder" in chosen else chosen.get("series", ())))

    def _follow_choice(self) -> None:
        tr, chosen, found = self._context.tr, self._chosen, self._found
        self.forget.setVisible(bool(found.unreachable))
        self.open_series.setEnabled(bool(self._folders))
        for each in (self.pdf, self.check, self.withdraw):
            each.setVisible(self.tabs.currentWidget() is self.certificates)
            each.setEnabled(bool(chosen.get("file")))
        self.withdraw.setEnabled(chosen.get("state") in (DocumentState.STANDING, DocumentState.OUT_OF_DATE))
        lines = [chosen.get("problem") or chosen.get("why") or chosen.get("folder"), *found.problems[:2]]
        lines += [
            tr("{folder} cannot be reached, so its series are not listed.", folder=each)
            for each in found.unreachable[:2]
        ]
        if max(len(found.series), len(found.certificates)) > _MOST_ROWS:
            lines.append(tr("The newest {n} are shown. Narrow the search to see others.", n=_MOST_ROWS))
        if not (self._all.series or self._all.certificates):
            lines.append(
                tr("Series that are made or opened on this PC appear here. Add a folder to list older ones.")
            )
        self.note.setText("\n".join(in_words(tr, line) for line in lines if line))

    def _add_folder(self) -> None:
        def add(folder: Path) -> None:
            add_place("trees", folder)
            self._read()

        self._context.choose_folder(self._context.tr("A folder with series in or below it"), add)

    def _forget_missing(self) -> None:
        for place in self._all.unreachable:
            forget_place(Path(place))
        self._read()

    def _open_series(self) -> None:
        if folders := self._folders:
            self.accept()
            self._context.open(folders[0])

    def _open_pdf(self) -> None:
        if file := self._chosen.get("file"):
            open_pdf(Path(file))

    def _check(self) -> None:
        check_pdf(self._context, Path(self._chosen["file"]), self._folders)

    def _withdraw(self) -> None:
        chosen = self._chosen
        about = "  ·  ".join(
            filter(None, (chosen["client"], chosen["product"], chosen["wire"], chosen["date"]))
        )
        self._context.show(WithdrawalForm(self._context, chosen["number"], about, self._folders, self._read))
