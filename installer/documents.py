"""The manual as web pages, and the notices that the dependencies' licences require."""

import html
import re
import shutil
from importlib import metadata
from pathlib import Path

from markdown_it import MarkdownIt

from app.laboratory.notices import NOTICES_FILE, notices_of, section
from installer import ROOT
from installer.interpreter import PACKAGES

_COMMON_LICENCES = Path("/usr/share/common-licenses")
_MANUAL = ("README.md", "docs/**/*", "app/guide/**/*", "data_samples/README.md")
_STYLE = (
    "body{font:16px/1.5 'Segoe UI',sans-serif;max-width:60em;margin:2em auto;padding:0 1em}img{max-width:100%}"
    "table{border-collapse:collapse}td,th{border:1px solid #ccd;padding:.3em .6em;text-align:left}"
    "pre{background:#f3f5f8;padding:.8em;overflow:auto}"
)
_LGPL_NOTICE = """\
Trekbank uses Qt and PySide6 {qt} (Copyright The Qt Company Ltd. and other contributors) and npTDMS {tdms} under the GNU
Lesser General Public License, version 3. Its text, and that of the General Public License on which it builds, follow.

These libraries are unchanged. They are separate files in program\\packages, which you may replace with versions of your
own, and you may study Trekbank as far as is needed to debug such a change.

The source code of Qt and PySide6 is at https://download.qt.io/official_releases/, and the terms of the code that Qt
itself includes are at https://doc.qt.io/qt-6/licenses-used-in-qt.html. npTDMS is installed as its source code.
For three years from the day that you received this copy, whoever supplied it will on request send you the complete
source code of these libraries, for no more than the cost of sending it.
"""


def write_notices(program: Path) -> None:
    """Before anything is trimmed, since some packages keep their licences among their files."""
    distributions = list(metadata.distributions(path=[str(program / PACKAGES)]))
    versions = {each.name.lower(): each.version for each in distributions}
    python_licence = program / "python" / "LICENSE.txt"
    parts = [
        section(
            "Qt, PySide6 and npTDMS", _LGPL_NOTICE.format(qt=versions["shiboken6"], tdms=versions["nptdms"])
        ),
        *(
            section(name, (_COMMON_LICENCES / name).read_text("utf-8"))
            for name in ("LGPL-3", "GPL-3", "Apache-2.0")
        ),
        section("Python", python_licence.read_text("utf-8", "replace")),
        section(
            "The launchers, from distlib", notices_of([metadata.distribution("distlib")]).partition("\n\n")[2]
        ),
        notices_of(distributions),
    ]
    (program / NOTICES_FILE).write_text("".join(parts), encoding="utf-8", newline="\r\n")


def write_manual(folder: Path) -> None:
    """The pages keep their places, so that their links hold. README.html is the index."""
    for source in (
        path for pattern in _MANUAL for path in ROOT.glob(pattern) if path.suffix in (".md", ".png")
    ):
        target = folder / source.relative_to(ROOT)
        target.parent.mkdir(parents=True, exist_ok=True)
        if source.suffix == ".md":
            target.with_suffix(".html").write_text(
                _page(source.read_text(encoding="utf-8")), encoding="utf-8"
            )
        else:
            shutil.copy(source, target)


def _page(markdown: str) -> str:
    def anchored(heading: re.Match[str]) -> str:
        words = html.unescape(re.sub("<[^>]*>", "", heading[2])).lower()
        anchor = re.sub(r"[^\w -]", "", words).replace(" ", "-")
        return f'<{heading[1]} id="{anchor}">{heading[2]}</{heading[1]}>'

    body = MarkdownIt().enable("table").render(markdown)
    body = re.sub(r"<(h\d)>(.*?)</h\d>", anchored, re.sub(r'(href="[^":]*)\.md\b', r"\1.html", body))
    return f'<!doctype html><meta charset="utf-8"><title>Trekbank</title><style>{_STYLE}</style>\n{body}'
