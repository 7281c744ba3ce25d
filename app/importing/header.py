"""Finds the names, units and titles among the lines above a block of numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from app.tables.cells import text_of, value_of
from app.tables.grid import SEPARATORS, SPACES, Row, split
from app.tables.headings import Heading, heading
from app.tables.vocabulary import says, says_only, unit_of

MEASURED = ("force", "displacement", "time")
_NEAR = 3
_SETTING = re.compile(r"[^=:\t;]+(?:=|: |:(?=[-+]?\d))[^=\t;]*[\t;]*")
_NO_UNIT = re.compile(r"[(\[].*[)\]]|-*")


@dataclass(frozen=True)
class Header:
    """`known` says that a name or unit was recognised. `titles` is the line above the names."""

    headings: list[Heading]
    titles: list[str]
    known: bool

    @property
    def sure(self) -> bool:
        """A force is named, with its unit."""
        return any(head.named == head.quantity == "force" and head.has_unit for head in self.headings)

    @property
    def title(self) -> str:
        words = list(dict.fromkeys(filter(None, self.titles)))
        return " ".join(words) if len(words) <= 2 else ""


def find_header(above: Sequence[Row], first: Row, columns: list[int], separator: str) -> Header | None:
    """`first` is the block's first row, and `columns` are those in which it has a number.

    The names are in the nearest line that has a known one. A line further up wins if it has more of them.
    """
    lines: list[list[str]] = []  # the nearest first
    for row in reversed(above):
        if row.cells and says_only(text_of(row.cells[0]), "end_of_header"):
            break
        is_rule = re.fullmatch(r"[-=_*+| \t,;]*[-=_*]{3}[-=_*+| \t,;]*", row.raw.strip())
        if not is_rule and not (len(columns) == 1 and _is_setting(row)):
            lines.append(aligned(row, first, separator))
    nearest = _nearest(lines, columns)
    for position, texts in enumerate(lines if not (nearest and nearest.sure) else ()):
        if any(texts) and not all(_in_columns(texts, columns)):
            break
        if position > _NEAR and len(columns) > 1 and any(heading(text).has_unit for text in texts):
            further = _nearest(lines[position : position + 2 * _NEAR], columns)
            if further and further.sure:  # loggers put each channel's settings under its unit
                return further
    return nearest


def _is_setting(row: Row) -> bool:
    """Over a single column, `Speed=40` stands where a name would. `Force: kN` is a name."""
    text = row.raw.strip() or "\t".join(map(text_of, row.cells))
    head = heading(text)
    is_name = head.named == "force" and not re.search(r"[=:]\s*[-+]?\d", text)
    return bool(_SETTING.fullmatch(text)) and not is_name


def _in_columns(texts: list[str], columns: list[int]) -> list[str]:
    return [texts[column] if column < len(texts) else "" for column in columns]


def _nearest(lines: list[list[str]], columns: list[int]) -> Header | None:
    units = names = None
    most = 0
    for position, texts in enumerate(lines):
        if names is not None and (position > names + _NEAR if most else not any(texts)):
            break
        cells = _in_columns(texts, columns)
        if _are_units(cells) and not most:
            units, names = position, None
        elif _are_units(cells):
            units = position if units is None and names == position - 1 else units
        elif (known := _known_names(cells)) is not None and (names is None or known > most):
            names, most = position, known
        elif most and not any(texts):
            break
    if names is None and units is None:
        return None
    texts = [] if names is None else lines[names]
    unit_texts = [] if units is None else lines[units]
    if names and names - 1 != units and _continues(lines[names - 1], columns):
        texts = [f"{upper} {lower}".strip() for upper, lower in _pairs(texts, lines[names - 1])]
    headings = [heading(text).with_unit(unit) for text, unit in _pairs(texts, unit_texts)]
    titles = next(iter(lines[max(names, units or 0) + 1 :]), []) if names is not None else []
    for line in (
        (*lines[: min(names, names if units is None else units)], titles) if names is not None else ()
    ):
        if for_each := _for_each_specimen(headings, line, columns):
            headings, titles = for_each, line
            break
    return Header(headings, titles, any(head.quantity in MEASURED for head in headings))


def _for_each_specimen(
    headings: list[Heading], labels: list[str], columns: list[int]
) -> list[Heading] | None:
    """The headings of specimens side by side, if this line has a label at the start of each.

    Some machines name the first specimen's columns only.
    """
    starts = [column for column, label in enumerate(labels) if label]
    if len(starts) < 2 or (step := starts[1] - starts[0]) < 2:
        return None
    if starts != list(range(starts[0], starts[-1] + 1, step)) or not 0 <= columns[-1] - starts[-1] < step:
        return None
    padded = headings + [Heading()] * (starts[-1] + step - len(headings))
    first, *others = (padded[start : start + step] for start in starts)
    if not any(head.quantity for head in first) or any(
        set(each) != {Heading()} and each != first for each in others
    ):
        return None
    return headings[: starts[0]] + first * len(starts)


def _pairs(one: list[str], other: list[str]) -> list[tuple[str, str]]:
    width = max(len(one), len(other))
    return list(zip(one + [""] * (width - len(one)), other + [""] * (width - len(other)), strict=True))


def _are_units(texts: list[str]) -> bool:
    units = sum(unit_of(text) is not None for text in texts)
    names = [text for text in texts if not unit_of(text) and not _NO_UNIT.fullmatch(text)]
    if any(value_of(text).kind == "number" or heading(text).named in MEASURED for text in names):
        return False
    return units > 0 and units >= len(names) - 1 and (units > 1 or len(texts) <= 2 or not names)


def _known_names(texts: list[str]) -> int | None:
    """How many name a quantity; None if this is no line of names."""
    words = [text for text in texts if text and value_of(text).kind in ("text", "unit", "missing")]
    known = sum(heading(text).quantity is not None for text in words)
    filled = sum(map(bool, texts))
    if known >= 2 or (2 * len(words) > filled and 2 * filled > len(texts)):
        return known
    return known if known and len(words) == filled and heading(words[0]).unit and len(texts) > 2 else None


def _continues(texts: list[str], columns: list[int]) -> bool:
    """Long names run on in a second line."""
    return all(column < len(texts) and value_of(texts[column]).kind == "text" for column in columns) and (
        len(columns) > 1 and not any(says(text, "unit") for text in texts[:1])
    )


def _over_the_numbers(texts: list[str], first: Row) -> list[str] | None:
    """Tabs that were typed to line things up on a screen put names over empty cells, and numbers under none."""
    named = [column for column, text in enumerate(texts) if text]
    filled = [column for column, cell in enumerate(first.cells) if text_of(cell)]
    adrift = [texts[column] for column in named if column not in filled]
    if len(named) != len(filled) or not any(heading(text).quantity or unit_of(text) for text in adrift):
        return None
    moved = dict(zip(filled, named, strict=True))
    return [texts[moved[column]] if column in moved else "" for column in range(len(first.cells))]


def _rejoined(texts: list[str]) -> list[str]:
    """Names with a comma of their own, saved without quotes: `Force, N` and `Load(8800 (0,1))`."""
    names: list[str] = []
    for text in texts:
        if names and names[-1].count("(") > names[-1].count(")"):
            names[-1] += f",{text}"
        elif names and unit_of(text) and heading(names[-1]).named and not heading(names[-1]).unit:
            names[-1] += f" ({text.strip('()[]')})"
        else:
            names.append(text)
    return names


def aligned(row: Row, first: Row, separator: str) -> list[str]:
    """A line's cells over the columns of the numbers. A header may be separated in another way than they are."""
    texts, width = [text_of(cell) for cell in row.cells], len(first.cells)
    if separator == "\t" and len(texts) != width and (moved := _over_the_numbers(texts, first)):
        return moved
    if separator == "," and len(texts) > width and len(whole := _rejoined(texts)) == width:
        return whole
    if len(texts) == width - 1 and re.match(r'"1"[,;\t][^"]', first.raw):
        return ["", *texts]  # R numbers the rows, and gives that column no name
    if not separator or (separator != SPACES and (len(texts) > 1 or width == 1)):
        return texts
    line = row.raw.strip().lstrip("#%").strip()
    words: list[str] = []
    for word in split(re.sub(r"([(\[]) *(.*?) *([)\]])", r"\1\2\3", line[:4000]), SPACES):
        if (
            words
            and not unit_of(words[-1])
            and (word.startswith(("(", "[")) or (len(word) > 1 and unit_of(word)))
        ):
            words[-1] += f" {word}"
        else:
            words.append(word or " ")
    ways = [split(line, other) for other in SEPARATORS.values() if other != SPACES]
    ways += [re.split(r"\s{2,}", line), words, split(line, SPACES)]
    fitting = [cells for way in ways if len(cells := [cell.strip() for cell in way if cell.strip()]) == width]
    if separator != SPACES:  # a title may happen to have as many words as there are columns
        fitting = [cells for cells in fitting if all(heading(c).quantity or unit_of(c) for c in cells[:3])]
    return next(iter(fitting), [line] if separator == SPACES else texts)
