"""Dutch for the messages of the runner, the drivers and the file readers.

These are made in English, cross processes as text, and are stored so in runs. So they are translated when they are
shown, sentence by sentence, by the templates in `locale/nl/messages`. In a template `{}` stands for a value; its
Dutch has them in the same order, or as `{1}` and `{0}`. What no template fits stays English.
"""

import re
import tomllib
from functools import cache, lru_cache
from pathlib import Path

_SENTENCE_END = re.compile(r"(?<=[.?])\s+(?=[A-Z{`])|\n")
_NUMBER = re.compile(r"[-+±]?\d+(,\d{3})*(\.\d+)?( ?(k?N|mm|m?s|Hz|%|[MG]B))?")
_SWAP_MARKS = str.maketrans(".,", ",.")
_LONGEST = 1000  # matching a longer text could take a noticeable time, and no sentence of ours is so long


class Message(str):
    """Marks a value of a `Finding` as such a message, so that it is translated along with the finding."""


@cache
def dutch_templates() -> dict[str, str]:
    templates: dict[str, str] = {}
    for path in sorted((Path(__file__).parent / "locale" / "nl" / "messages").glob("*.toml")):
        templates |= tomllib.loads(path.read_text(encoding="utf-8"))
    return templates


def sentences(text: str) -> list[str]:
    return _SENTENCE_END.split(text)


@lru_cache(maxsize=512)
def in_dutch(message: str) -> str:
    return "\n".join(" ".join(map(_sentence, sentences(line))) for line in message.split("\n"))


def _sentence(text: str) -> str:
    """It may begin with a file and a place, each followed by a colon."""
    body = text.strip(" .")
    if not body or len(body) > _LONGEST:
        return text
    for start in (0, *(colon.end() for colon in re.finditer(": ", body))):
        if (dutch := _by_template(body[start:])) is not None:
            places = map(_sentence, body[:start].split(": ")[:-1])
            return text.replace(body, ": ".join([*places, dutch]), 1)
    return text


def _by_template(text: str) -> str | None:
    """The Dutch by the template that explains most of the text."""
    for _, longest_part, template in _by_size():
        if longest_part in text and (found := _pattern(template).fullmatch(text)):
            if template.startswith("{}") and ": " in found[1] + " ":
                continue  # that value would swallow the file and the place
            quoted = [part.endswith("'") for part in template.split("{}")]  # what a user typed stays as it is
            pairs = zip(found.groups(), quoted, strict=False)
            return dutch_templates()[template].format(
                *(value if keep else _value(value) for value, keep in pairs)
            )
    return None


def _value(text: str) -> str:
    return text.translate(_SWAP_MARKS) if _NUMBER.fullmatch(text) else _sentence(text)


@cache
def _by_size() -> list[tuple[int, str, str]]:
    parts = {template: template.split("{}") for template in dutch_templates()}
    return sorted(
        ((sum(map(len, each)), max(each, key=len), template) for template, each in parts.items()),
        reverse=True,
    )


@cache
def _pattern(template: str) -> re.Pattern[str]:
    return re.compile("(.*?)".join(map(re.escape, template.split("{}"))))
