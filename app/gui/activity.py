"""The status bar's view of long work."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QWidget

from app.gui.context import Context
from app.gui.widgets import Line, button, row


class Activity(QWidget):
    """What is being done, how far it is, and Cancel."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.title, self.bar = Line(role="muted"), QProgressBar(textVisible=False)
        self.bar.setFixedWidth(160)
        self.cancel = button("", context.tasks.cancel)
        self.setLayout(layout := row(None, self.title, self.bar, self.cancel))
        layout.setContentsMargins(0, 0, 10, 0)
        self._timer = QTimer(self, interval=150)  # what ends sooner than this never flickers into view
        self._timer.timeout.connect(self._refresh)
        context.tasks.changed.connect(self._timer.start)
        self.hide()

    def _refresh(self) -> None:
        if running := self._context.tasks.running:
            task, tr = running[0], self._context.tr
            self.title.setText(f"{task.title[:80]}…")
            self.bar.setMaximum(0 if task.share is None else 100)
            self.bar.setValue(round(100 * (task.share or 0)))
            self.cancel.setText(tr("Cancel"))
            self.cancel.setVisible(any(task.cancellable for task in running))
        else:
            self._timer.stop()
        self.setVisible(bool(running))
