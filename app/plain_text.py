"""Figures and tables for the terminal."""


def figure(value: float | None, decimals: int = 0, unit: str = "") -> str:
    return "-" if value is None else f"{value:.{decimals}f} {unit}".rstrip()


def table(rows: list[list[str]]) -> str:
    """Columns padded to line up; the first to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    )
