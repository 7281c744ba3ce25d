"""The crop-wire results for the terminal."""

from typing import Any

from app.plain_text import figure, table
from evaluation.findings import decimals_apart


def evaluation_text(result: dict[str, Any]) -> str:
    mark = "  (SIMULATED)" if result["simulated"] else ""
    parts = [f"Wire {result['wire']}, method {result['method']}{mark}"]
    if result["static"]:
        parts += _static_text(result["static"])
    parts += map(_spectrum_text, result["spectrum"])
    if result["deviations"]:
        parts.append("\n  ".join(["Deviations and remarks:", *result["deviations"]]))
    parts.append("\n  ".join([f"Verdict: {result['verdict'].upper()}{mark}", *result["reasons"]]))
    return "\n\n".join(parts)


def _static_text(static: dict[str, Any]) -> list[str]:
    rows = [["Specimen", "Failure load", "Slip", "Elastic part"]]
    groups = [("", static), *((f" at {group['angle_deg']:g} deg", group) for group in static["oblique"])]
    rows += [
        [
            s["id"] + angle + (" (excluded)" if s["excluded_because"] is not None else ""),
            figure(s["failure_load_N"], 0, "N"),
            figure(s["slip_mm"], 2, "mm"),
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
    return f"Spectrum on {run['id']}\n" + table(
        [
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
