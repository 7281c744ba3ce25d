"""The crop-wire results for the terminal."""

from typing import Any

from app.plain_text import figure, table
from evaluation.crop_wire.requirements import PUBLISHED_CYCLES
from evaluation.findings import decimals_apart


def evaluation_text(result: dict[str, Any]) -> str:
    mark = "  (SIMULATED)" if result["simulated"] else ""
    parts = [f"Wire {result['wire']}, method {result['method']}{mark}"]
    if result["static"]:
        parts += _static_text(result["static"])
    parts += map(_spectrum_text, result["spectrum"])
    remarks = [text for text in result["deviations"] if text not in result["departures"]]
    for title, lines in (
        ("Deviations and remarks:", remarks),
        ("Departures from the method:", result["departures"]),
    ):
        if lines:
            parts.append("\n  ".join([title, *lines]))
    reserved = " as tested, but no certificate" * (result["verdict"] == "pass" and not result["certifiable"])
    closing = [
        f"Verdict: {result['verdict'].upper()}{reserved}{mark}",
        result["headline"] + ".",
        *result["reasons"],
    ]
    if result["design_value_N"] is not None and not result["departures"]:
        closing.append(f"The value for design is {result['design_value_N']:.0f} N.")
    return "\n\n".join([*parts, "\n  ".join(closing)])


def _static_text(static: dict[str, Any]) -> list[str]:
    rows = [["Specimen", "Outcome", "Failure load", "Slip", "At least", "At most", "Elastic part"]]
    groups = [("", static), *((f" at {group['angle_deg']:g} deg", group) for group in static["oblique"])]
    rows += [
        [
            s["id"] + angle + (" (excluded)" if s["excluded_because"] is not None else ""),
            s["outcome"],
            ">= " * (s["highest_force_N"] != s["failure_load_N"] or s["failure_load_is_lower_bound"])
            + figure(s["highest_force_N"], 0, "N"),
            *(figure(s[key], 2, "mm") for key in ("slip_mm", "slip_min_mm", "slip_max_mm")),
            s["compliance_source"] or "-",
        ]
        for angle, group in groups
        for s in group["specimens"]
    ]
    if static["R_d_N"] is None:
        return [table(rows)]
    decimals = decimals_apart(static["R_d_N"], static["limit_N"])
    working = [
        [f"Mean of {static['n']}", figure(static["mean_N"], 1, "N")],
        ["Standard deviation", figure(static["std_N"], 1, "N")],
        ["V", figure(static["cov"], 5)],
        ["V used", figure(static["cov_used"], 5)],
        [f"k, read at {static['k_read_at']}", figure(static["k"], 3)],
        ["Statistical term", figure(static["statistical_term_N"], 1, "N")],
        ["Cap", figure(static["cap_term_N"], 1, "N")],
        [f"R_d ({static['governs']} term governs)", figure(static["R_d_N"], decimals, "N")],
        ["Limit", figure(static["limit_N"], 0, "N")],
        ["R_d with V >= 0.10, for information", figure(static["R_d_floored_N"], 0, "N")],
    ]
    return [table(rows), table(working)]


def _spectrum_text(run: dict[str, Any]) -> str:
    blocks = [["Block", "Programmed", "Measured", "Verified"]] + [
        [
            block["name"],
            f"{block['frequency_Hz']:g} Hz",
            figure(block["measured_frequency_Hz"], 2, "Hz"),
            f"{block['verified']:,g} of {block['required']:,g}",
        ]
        for block in run["blocks"]
    ]
    return f"Spectrum on {run['id']}\n{table(blocks)}\n\n" + table(
        [
            ["Connections cycled", str(run["connections"])],
            ["Cycles in the method", f"{PUBLISHED_CYCLES:,}"],
            ["Cycles required", f"{run['cycles_required']:,}"],
            ["Cycles verified", f"{run['cycles_verified']:,}"],
            ["Cycles applied", f"{run['cycles_applied']:,}"],
            [f"Rainflow count (ideal {run['rainflow_expected']:,.0f})", f"{run['rainflow_counted']:,.0f}"],
            ["Broke", "yes" if run["broke"] else "no"],
            ["Seating", figure(run["seating_mm"], 2, "mm")],
            ["Cyclic slip", figure(run["slip_mm"], 2, "mm")],
            ["Mean per connection", figure(run["slip_per_connection_mm"], 2, "mm")],
        ]
    )
