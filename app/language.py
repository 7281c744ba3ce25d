"""English and Dutch. The English template is the key; `locale/nl/*.toml` holds the Dutch for each."""

import string
import tomllib
from functools import cache
from pathlib import Path
from typing import Any, Literal

from app.messages import Message, in_dutch
from evaluation.findings import Finding

Language = Literal["en", "nl"]
_SWAP_MARKS = str.maketrans(".,", ",.")


@cache
def dutch_catalogue() -> dict[str, str]:
    catalogue: dict[str, str] = {}
    for path in sorted((Path(__file__).parent / "locale" / "nl").glob("*.toml")):
        catalogue |= tomllib.loads(path.read_text(encoding="utf-8"))
    return catalogue


class Translator(string.Formatter):
    """Fills in templates in one language, with that language's decimal and thousands marks.

    Bind it to the name `tr` and pass literal templates: a test finds them and demands their Dutch.
    """

    def __init__(self, language: Language = "en") -> None:
        self.language = language

    def __call__(self, text: str | Finding, /, **values: object) -> str:
        if isinstance(text, Finding):
            return self(text.template, **text.values)
        if self.language == "nl":
            text = dutch_catalogue().get(text) or (text if values else in_dutch(text))
        return self.vformat(text, (), values) if values else text

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Finding | Message):
            return self(value)
        text = format(value, format_spec)
        is_number = hasattr(value, "__float__")
        return text.translate(_SWAP_MARKS) if is_number and self.language == "nl" else text

    def number(self, value: float, decimals: int = 0) -> str:
        return self.format_field(value, f".{decimals}f")
