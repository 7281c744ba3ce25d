"""Finds the English messages of the runner, the drivers and the file readers in the source."""

import ast
import re

from app.messages import sentences
from tests.command import ROOT

FOLDERS = ("app", "drivers")
NEVER_IN_THE_WINDOW = (
    "app/cli/",
    "app/gui/",
    "drivers/virtual/",
    "drivers/forms.py",
    "app/methods/crop_wire/text.py",
)
TRANSLATED_OTHERWISE = {"tr", "Finding", "Field", "setting"}
NOT_SHOWN = {
    "compile",
    "fullmatch",
    "match",
    "search",
    "sub",
    "findall",
    "getLogger",
    "TypeError",
    "AssertionError",
}
NO_MESSAGES = set((ROOT / "tests" / "not_messages.txt").read_text(encoding="utf-8").splitlines())


def templates():
    """Each sentence with `{}` for its values, and the file that it stands in."""
    for path in sorted(path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")):
        name = path.relative_to(ROOT).as_posix()
        if not name.startswith(NEVER_IN_THE_WINDOW):
            for text in _texts(ast.parse(path.read_text(encoding="utf-8"))):
                for sentence in sentences(text):
                    yield re.sub(r"^(\S*\{\}\S*: |[\w.]*[_.][\w.]*: )+", "", sentence).strip(" .:"), name


def is_message(template):
    """It reads like prose, and is not listed as code or markup."""
    return template not in NO_MESSAGES and bool(re.search(r"[A-Za-z][a-z]+,? (\S+ )?[a-z]{2}", template))


def _texts(node):
    if isinstance(node, ast.Assert) or (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        return
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Call):
        called = getattr(node.func, "id", None) or getattr(node.func, "attr", None)
        if called in NOT_SHOWN or ast.unparse(node.func).startswith("log."):
            return
        if called in TRANSLATED_OTHERWISE:
            return
    if isinstance(node, ast.JoinedStr):
        yield "".join(part.value if isinstance(part, ast.Constant) else "{}" for part in node.values)
        children = [part.value for part in node.values if isinstance(part, ast.FormattedValue)]
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    for child in children:
        yield from _texts(child)
