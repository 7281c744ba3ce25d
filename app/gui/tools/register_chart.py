"""The register's tab with a product's control chart."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QRectF, QSizeF, Qt
from PySide6.QtGui import QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from app.gui.context import Context
from app.gui.tasks import Task
from app.gui.widgets import Choice, button, column, form, holder, label, row, scrolling
from app.laboratory.product_chart import picture, product_charts
from app.laboratory.register import Row
from app.system import atomic_path


class _Picture(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.image = QImage()
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def paintEvent(self, _: QPaintEvent) -> None:
        if not self.image.isNull():
            ratio, keep = self.devicePixelRatioF(), Qt.AspectRatioMode.KeepAspectRatio
            scaled = self.image.scaled(self.size() * ratio, keep, Qt.TransformationMode.SmoothTransformation)
            size = QSizeF(scaled.size()) / ratio
            with QPainter(self) as painter:
                painter.drawImage(QRectF(0, 0, size.width(), size.height()), scaled)


class ChartTab(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        tr = context.tr
        self._context, self._png = context, b""
        self._task: Task | None = None
        self.product, self.picture, self.findings = Choice(), _Picture(), label(wrap=True)
        self.save = button(tr("Save the picture…"), self._save)
        key = tr(
            "Each point is a series, and the grey dots are its specimens. The dashed control limits show the usual scatter; they are no requirement. A ring marks a change worth looking into."  # noqa: E501
        )
        words = scrolling(holder(column(self.findings, label(key, "muted", wrap=True), None, spacing=14)))
        side = holder(column(form((tr("Product"), self.product)), words, self.save))
        side.setFixedWidth(350)
        self.setLayout(row(self.picture, side, spacing=16))
        self.product.currentIndexChanged.connect(self._draw)

    def fill(self, series: Sequence[Row]) -> None:
        tr, before = self._context.tr, self.product.currentText()
        charts = {chart.title(tr): chart for chart in product_charts(series)}
        self.product.fill(charts.items(), charts.get(before))
        self._draw()

    def showEvent(self, _: object) -> None:
        self._draw()

    def _draw(self) -> None:
        tr, chart = self._context.tr, self.product.value()
        if self._task:
            self._task.cancel()
        self._show(b"")
        none = tr("A chart needs series that name their product and have an R_d.")
        self.findings.setText("\n\n".join(chart.findings(tr)) if chart else none)
        if chart and self.isVisible():
            self._task = self._context.run(
                tr("Control chart"),
                lambda _: picture(tr, chart, "png"),
                self._show,
                owner=self,
                for_display=True,
            )

    def _show(self, png: bytes) -> None:
        self._png, self.picture.image = png, QImage.fromData(png)
        self.picture.update()
        self.save.setEnabled(bool(png))

    def _save(self) -> None:
        context, tr, png = self._context, self._context.tr, self._png

        def write(path: Path) -> None:
            with atomic_path(path) as scratch:
                scratch.write_bytes(png)

        def chosen(path: Path) -> None:
            saved = tr("Saved {name}", name=path.name)
            context.run(tr("Control chart"), lambda _: write(path), lambda _: context.notice(saved))

        context.choose_target(tr("Control chart"), tr("Control chart") + ".png", chosen)
