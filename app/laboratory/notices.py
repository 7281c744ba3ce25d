"""The licences of the software that Trekbank is built on, as one text."""

import re
import sys
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

NOTICES_FILE = "NOTICES.txt"
_LICENCE_FILE = re.compile(r"(licen[cs]e|copying|notice|ofl)", re.IGNORECASE)
_CODE = (".py", ".pyc", ".pyi", ".json")
_RULE = "=" * 100


def notices() -> str:
    """An installed copy has them from its build. Otherwise they are gathered from this Python environment."""
    built = Path(sys.prefix).parent / NOTICES_FILE
    return built.read_text(encoding="utf-8") if built.is_file() else notices_of(metadata.distributions())


def notices_of(distributions: Iterable[metadata.Distribution]) -> str:
    others = sorted(
        (each for each in distributions if each.name != "trekbank"), key=lambda each: each.name.lower()
    )
    return "".join(section(f"{each.name} {each.version}", _terms(each)) for each in others)


def section(title: str, text: str) -> str:
    return f"{_RULE}\n{title}\n{_RULE}\n\n{text.strip()}\n\n"


def _terms(distribution: metadata.Distribution) -> str:
    """The licence that it declares, where its source is, and each licence file that it carries."""
    facts = distribution.metadata
    declared = [*facts.get_all("License-Expression", []), *facts.get_all("License", [])]
    declared += [
        line.rpartition(" :: ")[2] for line in facts.get_all("Classifier", []) if line.startswith("License")
    ]
    parts = [f"Licence: {declared[0].strip()}"] if declared else []
    parts += [*facts.get_all("Home-page", []), *facts.get_all("Project-URL", [])][:2]
    for file in distribution.files or ():
        path = Path(str(file.locate()))
        is_licence = _LICENCE_FILE.match(file.name) or (
            "licenses" in file.parts and ".dist-info" in file.parts[0]
        )
        if is_licence and path.suffix not in _CODE and path.is_file():
            parts.append(f"\n--- {file}\n\n{path.read_text(encoding='utf-8', errors='replace')}")
    return "\n".join(parts)
