"""Shows the operator's guide."""

from PySide6.QtCore import QSize, Qt, QUrl
from PySide6.QtGui import QImage, QTextCursor, QTextDocument, QTextFrameFormat, QTextTable
from PySide6.QtWidgets import QListWidget, QTextBrowser

from app import guide
from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.widgets import row

_PICTURE_WIDTH = 650  # fits beside the contents in the smallest window


class _Page(QTextBrowser):
    """Shows Markdown with room between its parts, and the screenshots at a size that fits."""

    def __init__(self) -> None:
        super().__init__()
        self.setOpenLinks(False)
        self.setFrameShape(QTextBrowser.Shape.NoFrame)

    def loadResource(self, kind: int, name: QUrl | str) -> object:
        if kind != QTextDocument.ResourceType.ImageResource.value:
            return None
        picture, ratio = QImage(str(guide.FOLDER / QUrl(name).path())), self.devicePixelRatioF()
        if not picture.isNull():
            picture = picture.scaledToWidth(
                round(_PICTURE_WIDTH * ratio), Qt.TransformationMode.SmoothTransformation
            )
            picture.setDevicePixelRatio(ratio)
        return picture

    def show_markdown(self, text: str) -> None:
        self.setMarkdown(text)
        block = self.document().begin()
        while block.isValid():
            cursor, look = QTextCursor(block), block.blockFormat()
            if not cursor.currentTable():
                look.setTopMargin(14 if look.headingLevel() > 2 else 4)
                look.setBottomMargin(4 if block.textList() else 8)
                cursor.setBlockFormat(look)
            block = block.next()
        for table in self.document().rootFrame().childFrames():
            if isinstance(table, QTextTable):
                grid = table.format()
                grid.setCellPadding(5)
                grid.setBorder(1)
                grid.setBorderCollapse(True)
                grid.setBorderStyle(QTextFrameFormat.BorderStyle.BorderStyle_Solid)
                grid.setBorderBrush(self.palette().mid())
                grid.setBottomMargin(10)
                table.setFormat(grid)
        self.moveCursor(QTextCursor.MoveOperation.Start)


class Guide(Dialog):
    def __init__(self, context: Context, topic: str) -> None:
        tr = context.tr
        self.contents, self.page = QListWidget(), _Page()
        super().__init__(
            tr, tr("Operator's guide"), row(self.contents, self.page, spacing=16), width=1040, height=2000
        )
        self.cancel.setText(tr("Close"))
        self._sections = guide.sections(tr.language)
        self.contents.setFixedWidth(240)
        self.contents.setGridSize(QSize(232, 28))
        self.contents.addItems([section.title for section in self._sections])
        self.contents.currentRowChanged.connect(lambda n: self.page.show_markdown(self._sections[n].markdown))
        self.contents.setCurrentRow(next((n for n, s in enumerate(self._sections) if s.topic == topic), 0))
        self.page.setFocus()


def show_guide(context: Context, topic: str) -> None:
    if not isinstance(context.stage.top, Guide):
        context.show(Guide(context, topic))
