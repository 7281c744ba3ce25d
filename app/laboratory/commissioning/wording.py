"""A commissioning's results in words, for the window and for the printed record alike."""

from app.config.commissioning import Measurement, Standing, StepState
from app.language import Translator
from evaluation.findings import decimals_apart


def part_name(tr: Translator, key: str) -> str:
    if key.startswith("displacement["):
        return tr("Transducer {n}", n=key.removeprefix("displacement[").rstrip("]"))
    return {"frame": tr("Frame"), "load_cell": tr("Load cell"), "displacement": tr("Transducer")}.get(
        key, key
    )


def state_words(tr: Translator, state: StepState) -> str:
    return {
        "passed": tr("passed"),
        "failed": tr("failed"),
        "changed": tr("changed since"),
        "not done": tr("not done"),
    }[state]


def summary(tr: Translator, standing: Standing) -> str:
    mark = f" ({tr('SIMULATED')})" * standing.simulated
    if shortcoming := standing.shortcoming():
        return tr(shortcoming) + mark
    day = max(result.made for result in standing.results)
    return tr("Rig {rig} was commissioned on {day}.", rig=standing.rig, day=f"{day:%d-%m-%Y}") + mark


def value_and_limit(tr: Translator, each: Measurement) -> tuple[str, str]:
    """With enough digits that a value beyond its limit never reads as equal to it."""
    if each.value is None:
        return "", ""
    decimals = each.decimals
    if each.limit is not None and not each.ok:
        decimals = decimals_apart(abs(each.value), each.limit, decimals)
    value = f"{tr.number(round(each.value, decimals) + 0.0, decimals)} {each.unit}".replace("-", "−")
    if each.limit is None:
        return value, ""
    sign = {"at most": "≤ ", "at least": "≥ ", "within": "±"}[each.bound]
    return value, f"{sign}{tr.format_field(round(each.limit, decimals), 'g')} {each.unit}"


def taken_over(tr: Translator, standing: Standing) -> list[tuple[str, str]]:
    """What runs use in place of the rig file's own figures."""
    rows = []
    if (compliance := standing.compliance_mm_per_n) is not None:
        rows.append((tr("Compliance of the frame"), f"{tr.number(1000 * compliance, 4)} mm/kN"))
    if (fastest_hz := standing.fastest_hz) is not None:
        cycles = tr("up to {hz:g} Hz", hz=fastest_hz) if fastest_hz else tr("none: static pulls only")
        rows.append((tr("Cycles allowed"), cycles))
    return rows
