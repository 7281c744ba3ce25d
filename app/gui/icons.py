"""Line icons, drawn in the theme's colours and sharp at any scale."""

from functools import cache

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon, QPainter, QPixmap
from PySide6.QtSvg import QSvgRenderer

_OUTLINES = {
    "picture": "M2 5h3l1-2h4l1 2h3v8H2zM8 6.7a2.2 2.2 0 1 0 .01 0",
    "back": "M10 3L5 8l5 5",
    "forward": "M6 3l5 5-5 5",
    "toParent": "M8 13V3M4 7l4-4 4 4",
    "newFolder": "M2 4h4l1 1.5h7V13H2zM8 7.5v3.5M6.25 9.25h3.5",
    "listMode": "M2 4h4M2 8h4M2 12h4M10 4h4M10 8h4M10 12h4",
    "detailMode": "M2 4h12M2 8h12M2 12h12",
    "fit": "M2 6V2h4M10 2h4v4M14 10v4h-4M6 14H2v-4",
}
_SOLIDS = {
    "play": "M4.5 2.5v11l9-5.5z",
    "pause": "M4 3h2v10H4zM10 3h2v10h-2z",
    "stop": "M1 3h10v10H1z",
    "up": "M8 4l5 7H3z",
    "down": "M8 12l5-7H3z",
}


@cache
def icon(name: str, colour: str) -> QIcon:
    path, fill = (_SOLIDS[name], colour) if name in _SOLIDS else (_OUTLINES[name], "none")
    drawing = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16"><path d="{path}" fill="{fill}" '
        f'stroke="{colour}" stroke-width="1.3" stroke-linejoin="round" stroke-linecap="round"/></svg>'
    )
    pixmap = QPixmap(64, 64)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        QSvgRenderer(drawing.encode()).render(painter)
    return QIcon(pixmap)
