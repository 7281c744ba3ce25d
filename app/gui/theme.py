"""The light and the dark look. Wherever a colour means something, a word or a sign says it too."""

from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Literal

from PySide6.QtGui import QColor, QFont, QFontDatabase, QPalette
from PySide6.QtWidgets import QApplication

IMAGES = Path(__file__).parent / "images"
_FAMILY, _TEXT_PX = "Source Sans Pro", 15
# Windows and macOS give these a font of their own, which outranks the application's.
_WITH_A_SYSTEM_FONT = (
    "QAbstractItemView",
    "QListView",
    "QHeaderView",
    "QMenu",
    "QMenuBar",
    "QStatusBar",
    "QTipLabel",
)
Tone = Literal["plain", "info", "good", "warning", "bad"]
SIGNS: dict[Tone, str] = {"plain": "○", "info": "●", "good": "✓", "warning": "▲", "bad": "✕"}


@dataclass(frozen=True)
class Theme:
    """`curves` can be told apart with any kind of colour vision."""

    name: str
    window: str
    card: str
    field: str
    line: str
    text: str
    muted: str
    accent: str
    button: str
    good: str
    warning: str
    bad: str
    curves: tuple[str, ...]

    def colour(self, tone: Tone) -> str:
        colours = {"info": self.accent, "good": self.good, "warning": self.warning, "bad": self.bad}
        return colours.get(tone, self.muted)

    def tint(self, colour: str, share: float = 0.11) -> str:
        """A card's background with a little of this colour in it."""
        pairs = zip(bytes.fromhex(self.card[1:]), bytes.fromhex(colour[1:]), strict=True)
        return "#" + bytes(round(base + share * (mixed - base)) for base, mixed in pairs).hex()


LIGHT = Theme(
    name="light",
    window="#eef1f5",
    card="#ffffff",
    field="#ffffff",
    line="#d3d9e1",
    text="#18212c",
    muted="#5a6675",
    accent="#1560bd",
    button="#1560bd",
    good="#14743b",
    warning="#925700",
    bad="#bd2020",
    curves=("#1560bd", "#d55e00", "#00876c", "#a8439a", "#8a6d00", "#3c9bd6", "#4a4f57"),
)
DARK = Theme(
    name="dark",
    window="#14181e",
    card="#1e242d",
    field="#161b22",
    line="#39424f",
    text="#e8ecf1",
    muted="#9ca8b7",
    accent="#6cb2ff",
    button="#256fd0",
    good="#5ed08b",
    warning="#f2b84b",
    bad="#ff8a80",
    curves=("#6cb2ff", "#ff9d4d", "#3ed0ad", "#e58fd9", "#e6d54a", "#a9e0ff", "#c3c9d1"),
)
THEMES = {theme.name: theme for theme in (LIGHT, DARK)}


def apply(theme: Theme, application: QApplication) -> None:
    sheet = _style_sheet(theme)
    if application.styleSheet() == sheet:
        return
    if not application.styleSheet():
        application.setStyle("Fusion")
        application.setFont(_font(application.font()))
    palette, role = QPalette(QColor(theme.card), QColor(theme.window)), QPalette.ColorRole
    for roles, colour in (
        ((role.Base, role.ToolTipBase), theme.field),
        ((role.AlternateBase,), theme.window),
        ((role.Text, role.WindowText, role.ButtonText, role.ToolTipText), theme.text),
        ((role.PlaceholderText,), theme.tint(theme.muted, 0.8)),
        ((role.Highlight, role.Accent), theme.button),
        ((role.Link,), theme.accent),
        ((role.HighlightedText,), "#ffffff"),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.Text, role.WindowText, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(theme.tint(theme.muted, 0.6)))
    application.setPalette(palette)
    application.setStyleSheet(sheet)
    for kind in _WITH_A_SYSTEM_FONT:
        application.setFont(application.font(), kind)  # type: ignore[arg-type]


def _font(system: QFont) -> QFont:
    """The certificate's typeface, so that every screen has the same room on every system."""
    for weight in ("Regular", "Semibold", "Bold"):
        file = resources.files("font_source_sans_pro") / "files" / f"SourceSansPro-{weight}.ttf"
        QFontDatabase.addApplicationFont(str(file))
    font = QFont([_FAMILY, system.family()])
    font.setPixelSize(_TEXT_PX)
    font.setHintingPreference(QFont.HintingPreference.PreferVerticalHinting)
    return font


def _style_sheet(t: Theme) -> str:
    faint, hover, chosen = t.tint(t.muted, 0.6), t.tint(t.muted, 0.12), t.tint(t.accent, 0.16)
    images = IMAGES.as_posix()
    tones = "".join(
        f"""
        QLabel[tone="{tone}"] {{ color: {t.colour(tone)}; }}
        QLabel[role="chip"][tone="{tone}"], QFrame[role="banner"][tone="{tone}"] {{
            background: {t.tint(t.colour(tone))}; border: 1px solid {t.tint(t.colour(tone), 0.5)}; }}"""
        for tone in SIGNS
    )
    return f"""
    QFrame[role="card"], QDialog[role="dialog"] {{
        background: {t.card}; border: 1px solid {t.line}; border-radius: 8px; }}
    QDialog[role="dialog"] {{ border-color: {faint}; }}
    QFrame[takes_keys="true"]:focus {{ border-color: {t.accent}; }}
    QFrame[role="header"] {{ background: {t.card}; border-bottom: 1px solid {t.line}; }}
    QFrame[role="banner"] {{ border-radius: 8px; }}
    QFrame[role="shade"] {{ background: rgba(10, 14, 20, 120); }}
    QScrollArea, QScrollArea > QWidget > QWidget[role="clear"] {{ background: transparent; border: none; }}
    QLabel[role="title"] {{ font-size: 19px; font-weight: 600; }}
    QLabel[role="heading"] {{ font-size: 16px; font-weight: 600; }}
    QLabel[role="muted"] {{ color: {t.muted}; }}
    QLabel[role="page"] {{ border: 1px solid {t.line}; background: white; }}
    QLabel[role="chip"] {{ border-radius: 6px; padding: 6px 10px; font-weight: 600; }}
    {tones}
    QPushButton, QToolButton {{
        background: {t.card}; border: 1px solid {t.tint(t.muted, 0.45)}; border-radius: 6px; padding: 5px 12px; }}
    QToolButton {{ padding: 4px; border-color: transparent; background: transparent; }}
    QPushButton:hover, QToolButton:hover {{ background: {hover}; }}
    QPushButton:pressed, QPushButton:checked, QToolButton:pressed {{ background: {chosen}; }}
    QPushButton:focus, QToolButton:focus {{ border-color: {t.accent}; }}
    QPushButton:disabled {{ color: {faint}; border-color: {t.line}; }}
    QPushButton[role="primary"] {{
        background: {t.button}; border-color: {t.button}; color: white; font-weight: 600; }}
    QPushButton[role="primary"]:hover {{ background: {QColor(t.button).darker(115).name()}; }}
    QPushButton[role="primary"]:focus {{ border-color: {t.text}; }}
    QPushButton[role="primary"]:disabled {{ background: {hover}; border-color: {t.line}; color: {faint}; }}
    QPushButton::menu-indicator {{ image: url("{images}/chevron.svg"); width: 9px; subcontrol-position: right center;
        right: 3px; }}
    QPushButton[role="stop"] {{ background: #c81e1e; border: 2px solid #8f1111; color: white;
        font-size: 21px; font-weight: 700; padding: 5px 22px; }}
    QPushButton[role="stop"]:hover, QPushButton[role="stop"]:pressed {{ background: #a31414; }}
    QPushButton[role="step"] {{ background: transparent; border: none; border-radius: 0; color: {t.muted};
        border-bottom: 3px solid transparent; font-size: 17px; font-weight: 600; padding: 14px 16px 11px; }}
    QPushButton[role="step"]:hover, QPushButton[role="step"]:focus {{ background: {hover}; }}
    QPushButton[role="step"]:checked {{ color: {t.accent}; border-bottom-color: {t.accent}; }}
    QLineEdit, QComboBox, QPlainTextEdit {{
        background: {t.field}; border: 1px solid {t.tint(t.muted, 0.45)}; border-radius: 5px; padding: 3px 6px; }}
    QLineEdit:focus, QComboBox:focus, QPlainTextEdit:focus {{ border-color: {t.accent}; }}
    QLineEdit:disabled, QComboBox:disabled {{ background: {t.window}; border-color: {t.line}; color: {t.muted}; }}
    QLineEdit[wrong="true"], QComboBox[wrong="true"] {{ border: 2px dashed {t.bad}; padding: 2px 5px; }}
    QAbstractItemView QLineEdit {{ border-radius: 0; padding: 0 3px; }}
    QComboBox {{ combobox-popup: 0; }}
    QComboBox::drop-down {{ border: none; width: 22px; }}
    QComboBox::down-arrow {{ image: url("{images}/chevron.svg"); width: 11px; height: 11px; }}
    QComboBox QAbstractItemView {{ background: {t.card}; border: 1px solid {t.line}; }}
    QCheckBox {{ spacing: 8px; }}
    QCheckBox:focus {{ color: {t.accent}; }}
    QCheckBox::indicator, QListView::indicator {{ width: 15px; height: 15px; border: 1px solid {t.muted}; border-radius: 4px;
        background: {t.field}; }}
    QCheckBox::indicator:checked, QListView::indicator:checked {{
        background: {t.button}; border-color: {t.button}; image: url("{images}/tick.svg"); }}
    QCheckBox::indicator:disabled {{ border-color: {t.line}; }}
    QTableView, QListView, QTreeView {{ background: {t.card}; border: none; outline: 0; gridline-color: {t.line};
        selection-background-color: {chosen}; selection-color: {t.text}; }}
    QTableView::item {{ border-bottom: 1px solid {hover}; padding: 0 6px; }}
    QListView::item {{ padding: 3px 4px; border-radius: 4px; }}
    QTableView::item:selected, QListView::item:selected {{ background: {chosen}; color: {t.text}; }}
    QTableView::item:selected:focus, QListView::item:selected:focus {{ background: {t.tint(t.accent, 0.26)}; }}
    QListView::item:hover:!selected {{ background: {hover}; }}
    QTextBrowser {{ background: {t.card}; border: none; }}
    QHeaderView {{ background: {t.card}; }}
    QHeaderView::section {{ background: {t.card}; color: {t.muted}; border: none;
        border-bottom: 1px solid {t.line}; padding: 3px 9px; }}
    QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
    QTabWidget::pane {{ border: none; }}
    QTabBar::tab {{ padding: 6px 14px; margin: 0 4px 8px 0; border-radius: 6px; color: {t.muted};
        border: 1px solid transparent; font-weight: 600; }}
    QTabBar::tab:selected {{ background: {t.card}; color: {t.accent}; border-color: {t.line}; }}
    QTabBar::tab:disabled {{ color: {faint}; }}
    QProgressBar {{ background: {t.line}; border: none; border-radius: 4px; max-height: 8px; }}
    QProgressBar::chunk {{ background: {t.accent}; border-radius: 4px; }}
    QSlider::groove:horizontal {{ height: 6px; background: {t.line}; border-radius: 3px; }}
    QSlider::sub-page:horizontal {{ background: {t.accent}; border-radius: 3px; }}
    QSlider::handle:horizontal {{ background: {t.card}; border: 2px solid {t.accent}; width: 12px;
        margin: -5px 0; border-radius: 8px; }}
    QSlider::handle:horizontal:focus {{ background: {t.accent}; }}
    QScrollBar {{ background: transparent; }}
    QScrollBar:vertical {{ width: 10px; }}
    QScrollBar:horizontal {{ height: 10px; }}
    QScrollBar::handle {{ background: {t.tint(t.muted, 0.45)}; border-radius: 4px; margin: 1px;
        min-height: 24px; min-width: 8px; }}
    QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
    QScrollBar::add-page, QScrollBar::sub-page {{ background: transparent; }}
    QSplitter::handle {{ background: transparent; }}
    QMenuBar {{ background: {t.card}; }}
    QMenuBar::item:selected, QMenu::item:selected {{ background: {chosen}; color: {t.text}; }}
    QMenu {{ background: {t.card}; border: 1px solid {t.line}; padding: 4px; }}
    QMenu::item {{ padding: 5px 22px 5px 12px; }}
    QMenu::item:disabled {{ color: {faint}; }}
    QToolTip {{ background: {t.card}; color: {t.text}; border: 1px solid {t.muted}; padding: 3px; }}
    QStatusBar {{ color: {t.muted}; }}
    QStatusBar::item {{ border: none; }}
    QStatusBar QPushButton {{ padding: 0 10px; }}
    """
