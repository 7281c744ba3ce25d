"""Prints pages. The system's own print dialog would block STOP, so this one asks only for printer and copies."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QRectF, QSizeF, Qt
from PySide6.QtGui import QImage, QPagedPaintDevice, QPageSize, QPainter

from app.errors import BadInput
from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.widgets import Choice, form, label

PRINT_PPI = 300
_MOST_COPIES = 10


def printer_names() -> list[str]:
    """The default printer first."""
    from PySide6.QtPrintSupport import QPrinterInfo

    usual = QPrinterInfo.defaultPrinterName()
    return sorted(QPrinterInfo.availablePrinterNames(), key=lambda name: name != usual)


def open_printer(name: str, title: str, copies: int) -> QPagedPaintDevice:
    from PySide6.QtPrintSupport import QPrinter, QPrinterInfo

    printer = QPrinter(QPrinterInfo.printerInfo(name), QPrinter.PrinterMode.HighResolution)
    printer.setDocName(title)
    printer.setCopyCount(copies)
    printer.setCollateCopies(True)
    printer.setFullPage(True)  # the pages have margins of their own
    return printer


def print_pages(pages: Sequence[bytes], printer: QPagedPaintDevice) -> None:
    printer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    painter = QPainter()
    if not painter.begin(printer):
        raise BadInput("The printer did not take the job. Check that it is on and connected.")
    try:
        for number, page in enumerate(pages):
            if number and not printer.newPage():
                raise BadInput("The printer did not take the job. Check that it is on and connected.")
            image, paper = QImage.fromData(page), QSizeF(printer.width(), printer.height())
            size = QSizeF(image.size()).scaled(paper, Qt.AspectRatioMode.KeepAspectRatio)
            painter.drawImage(QRectF(0, 0, size.width(), size.height()), image)
    finally:
        painter.end()


class PrintDialog(Dialog):
    """`pages` gives the PNG of each page at a resolution, and runs off the window's thread."""

    def __init__(
        self, context: Context, what: str, printers: Sequence[str], pages: Callable[[int], list[bytes]]
    ) -> None:
        tr = context.tr
        super().__init__(tr, tr("Print"), label(what, wrap=True), width=520)
        printer = Choice([(name, name) for name in printers], context.memory.get("printer", ""))
        copies = Choice([(str(count), count) for count in range(1, _MOST_COPIES + 1)])
        self.body.addLayout(form((tr("Printer"), printer), (tr("Copies"), copies)))

        def send() -> None:
            name, count = printer.value(), copies.value()
            context.memory.set("printer", name)
            context.finish(
                self,
                lambda: print_pages(pages(PRINT_PPI), open_printer(name, what, count)),
                lambda _: context.notice(tr("Sent to {printer}.", printer=name)),
            )

        self.add_button(tr("Print"), send, primary=True, closes=False)


def ask_to_print(context: Context, what: str, pages: Callable[[int], list[bytes]]) -> None:
    tr = context.tr
    if printers := printer_names():
        context.show(PrintDialog(context, what, printers, pages))
    else:
        context.error(tr("This PC has no printer. Save the PDF, and print it elsewhere."))
