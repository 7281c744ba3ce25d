"""Dutch for the messages of the runner, the drivers and the file readers.

These are made in English, cross processes as text, and are stored so in runs. So they are translated when they are
shown, sentence by sentence, by the templates in `locale/nl/messages`. In a template `{}` stands for a value; its
Dutch has the same values as `{0}`, `{1}` and so on. What no template fits stays English.
"""

import re
import tomllib
from functools import cache, lru_cache
from pathlib import Path

_SENTENCE_END = re.compile(r"(?<=[.?])\s+(?=[A-Z{`])|\n")
_NUMBER = re.compile(r"[-+±]?\d[\d,]*(\.\d+)?( ?(k?N|mm|m?s|Hz|%|[MG]B))?")
_SWAP_MARKS = str.maketrans(".,", ",.")
_LONGEST = 1000  # matching a longer text could take a noticeable time, and no sentence of ours is so long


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
    starts = [0, *(colon.end() for colon in re.finditer(": ", body))]
    fits = [(*fit, start) for start in starts if (fit := _best_fit(body[start:]))]
    if not fits:
        return text
    _, dutch, start = max(fits, key=lambda fit: (fit[0], fit[2]))
    places = [_sentence(place) for place in body[:start].split(": ")[:-1]]
    return text.replace(body, ": ".join([*places, dutch]), 1)


def _best_fit(text: str) -> tuple[int, str] | None:
    """The Dutch by the template that explains most of the text, and how many characters that is."""
    for size, longest_part, template in _by_size():
        if longest_part in text and (found := _pattern(template).fullmatch(text)):
            return size, dutch_templates()[template].format(*map(_value, found.groups()))
    return None


def _value(text: str) -> str:
    return text.translate(_SWAP_MARKS) if _NUMBER.fullmatch(text) and not _is_name(text) else _sentence(text)


def _is_name(number: str) -> bool:
    """An address such as 127.0.0.1 does not fit the pattern of a number at all; a list such as 1,2 does."""
    return bool(re.search(r",(?!\d{3})", number))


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
