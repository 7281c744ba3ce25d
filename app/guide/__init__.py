"""The operator's guide, which the window shows a section at a time. A comment under each heading names its topic."""

import re
from dataclasses import dataclass
from pathlib import Path

FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Section:
    topic: str
    title: str
    markdown: str


def sections(language: str) -> list[Section]:
    text = (FOLDER / f"{language}.md").read_text(encoding="utf-8")
    found = re.findall(r"(?ms)^## ([^\n]*)\n<!-- (\w+) -->\n(.*?)(?=^## |\Z)", text)
    return [Section(topic, title, f"## {title}\n{body}") for title, topic, body in found]
