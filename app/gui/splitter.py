"""Two panes with a handle between them."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QWidget

from app.gui.context import Context


def splitter(
    context: Context, name: str, *widgets: QWidget, across: bool = True, first: int = 50
) -> QSplitter:
    """It remembers where it was dragged to. `first` is the first widget's share, in per cent."""
    made = QSplitter(Qt.Orientation.Horizontal if across else Qt.Orientation.Vertical)
    made.setHandleWidth(8)
    made.setChildrenCollapsible(False)
    for widget in widgets:
        made.addWidget(widget)
    first = min(max(context.memory.get(f"split {name}", first), 10), 90)
    made.setSizes([100 * first, 100 * (100 - first)])
    made.splitterMoved.connect(
        lambda *_: context.memory.set(f"split {name}", round(100 * made.sizes()[0] / sum(made.sizes())))
    )
    return made
