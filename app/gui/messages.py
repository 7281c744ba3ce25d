"""Puts a message of the runner, a driver or a file into the operator's words. All that the window shows passes here."""

import re
from collections.abc import Callable

from app.language import Translator

_PLACE = re.compile(r"[a-z]\w*(\[\d+])*(\.[a-z]\w*(\[\d+])*)*")
_KEY_IN_A_SENTENCE = re.compile(r"(?<![\w/\\.'\"-])[a-z]+(?:_[A-Za-z0-9]+)+(?![\w/\\'\"-]|\.\w| =)")


def field_labels(tr: Translator) -> dict[str, str]:
    """What the window's forms call each key of a settings file, by that key in lower case."""
    return {
        "name": tr("Name"),
        "description": tr("Description"),
        "load_cell": tr("Load cell"),
        "frame": tr("Frame"),
        "displacement": tr("Transducer"),
        "port": tr("Port"),
        # a programme
        "steps": tr("Step"),
        "level_1_n": tr("Level 1 (N)"),
        "level_2_n": tr("Level 2 (N)"),
        "from_n": tr("Level 1 (N)"),
        "to_n": tr("Level 2 (N)"),
        "force_n": tr("Force (N)"),
        "frequency_hz": tr("Frequency (Hz)"),
        "count": tr("Count"),
        "speed_mm_per_min": tr("Speed (mm/min)"),
        "rate_n_per_s": tr("Speed (N/s)"),
        "seconds": tr("Time (s)"),
        "base_force_n": tr("Base force (N)"),
        "tolerance_n": tr("Tolerance (N)"),
        # a wire
        "diameter_mm": tr("Diameter (mm)"),
        "yield_stress_n_per_mm2": tr("Yield stress (N/mm²)"),
        "limit_n": tr("Limit (N)"),
        "modulus_n_per_mm2": tr("Modulus of elasticity (N/mm²)"),
        # a method
        "preload_n": tr("Preload (N)"),
        "static_slip_limit_mm": tr("Most static slip (mm)"),
        "cyclic_slip_limit_mm": tr("Most cyclic slip (mm)"),
        "series_size": tr("Specimens in a series"),
        "guard_band": tr("Guard band (× uncertainty)"),
        "resistance": tr("Rule for R_d"),
        "route": tr("Clause of EN 1990"),
        "distribution": tr("Distribution"),
        "k_table": tr("Table of k"),
        "known_cov": tr("Known coefficient of variation V"),
        "floor_governs": tr("Take an unknown V as at least 0.10"),
        "eta_d": tr("Conversion factor η_d"),
        "gamma_m": tr("Material factor γ_m"),
        "capped": tr("Cap the characteristic value"),
        "cap": tr("Cap, as a share of the mean"),
        "connections_per_test": tr("Connections in one specimen"),
        # a series, and the laboratory
        "client": tr("Client"),
        "client_contact": tr("Client's address"),
        "reference": tr("Order reference"),
        "product": tr("Product"),
        "batch": tr("Batch"),
        "condition": tr("Condition on receipt"),
        "operator": tr("Operator"),
        "provider": tr("External provider"),
        "notes": tr("Notes"),
        "wire": tr("Wire"),
        "angle_deg": tr("Angle (°)"),
        "free_length_mm": tr("Free length (mm)"),
        "temperature_c": tr("Temperature (°C)"),
        "humidity_percent": tr("Humidity (%)"),
        "failure_mode": tr("Failure mode"),
        "address": tr("Address"),
        "contact": tr("Telephone, e-mail"),
        "accreditation": tr("Accreditation"),
        "place_of_testing": tr("Place of testing"),
        "number_prefix": tr("Certificate prefix"),
        # a nail-plate joint
        "plate_angle_deg": tr("Angle of the plate (°)"),
        "areas": tr("Area"),
        "edges": tr("Edge"),
        "loads": tr("Load case"),
        "pairs": tr("Pair"),
        "capacities": tr("Capacity"),
        "capacity_n_per_mm": tr("Capacity (N/mm)"),
        "centroid_mm": tr("Centroid (mm)"),
        "from_mm": tr("From (mm)"),
        "to_mm": tr("To (mm)"),
        "combination": tr("Combination"),
        "force_x_kn": "Fx (kN)",
        "force_y_kn": "Fy (kN)",
        "moment_knm": "M (kNm)",
    }


def _causes(tr: Translator) -> dict[str, Callable[[str], str]]:
    """The ways in which a value can be refused, by the pattern of the validator's own English."""

    def number(text: str) -> str:
        return text.replace(".", tr.number(0.5, 1)[1])

    return {
        r"is missing()\.": lambda _: tr("It must be filled in."),
        r"should be greater than or equal to (\S+), not .*": lambda n: tr(
            "It must be {n} or more.", n=number(n)
        ),
        r"should be less than or equal to (\S+), not .*": lambda n: tr(
            "It must be {n} or less.", n=number(n)
        ),
        r"should be greater than (\S+), not .*": lambda n: tr("It must be more than {n}.", n=number(n)),
        r"should be less than (\S+), not .*": lambda n: tr("It must be less than {n}.", n=number(n)),
        r"should be a (?:valid|finite) number().*": lambda _: tr("Enter a number."),
        r"should be a valid integer().*": lambda _: tr("Enter a whole number."),
        r"String should have at most (\d+) .*": lambda n: tr("It may be {n} characters long at most.", n=n),
        r"String should have at least 1 ().*": lambda _: tr("It must be filled in."),
        r"\w+ should have at least (\d+) item.*": lambda n: tr("There must be {n} or more.", n=n),
        r"\w+ should have at most (\d+) item.*": lambda n: tr("There may be {n} at most.", n=n),
    }


def in_words(tr: Translator, message: str) -> str:
    """In the window's language, with fields named by their labels: `Step 3, Level 2 (N)` for `steps[3].level_2_N`."""
    if not message:
        return ""
    labels = field_labels(tr)
    return "\n".join(_line(tr, labels, line) for line in tr(message).split("\n"))


def _line(tr: Translator, labels: dict[str, str], line: str) -> str:
    parts = tr(line).split(": ")
    places = {n: words for n, part in enumerate(parts[:-1]) if (words := _place(labels, part))}
    if places:
        cause = ": ".join(parts[max(places) + 1 :])
        known = (say(m[1]) for pattern, say in _causes(tr).items() if (m := re.fullmatch(pattern, cause)))
        parts = [places.get(n, part) for n, part in enumerate(parts[: max(places) + 1])]
        parts.append(next(known, None) or tr(cause))
    if re.search("unknown key|not valid TOML", line):  # these are about the spelling of the file itself
        return ": ".join(parts)
    return _KEY_IN_A_SENTENCE.sub(lambda key: labels.get(key[0].lower(), key[0]), ": ".join(parts))


def _place(labels: dict[str, str], text: str) -> str | None:
    """None if the text is no path of keys, such as a file's name."""
    if not _PLACE.fullmatch(text):
        return None
    words: list[str] = []
    earlier = None
    for step in text.split("."):
        key, numbers = step.partition("[")[0].lower(), ".".join(re.findall(r"\[(\d+)]", step))
        if key not in labels and not (words and "_" in key):
            return None
        if key == earlier and numbers:
            words[-1] += f".{numbers}"
        else:
            words.append(f"{labels.get(key, step.partition('[')[0])} {numbers}".rstrip())
        earlier = key
    return ", ".join(words)
