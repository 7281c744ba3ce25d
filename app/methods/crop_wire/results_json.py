"""An evaluation as the JSON object that `trekbank evaluate --json` prints."""

from typing import TYPE_CHECKING, Any

from app.certificate.rules import REVISION
from app.methods.crop_wire.judging import Evaluation
from evaluation.crop_wire.results import Specimen, StaticResult

if TYPE_CHECKING:
    from evaluation.crop_wire.spectrum_result import SpectrumResult


def evaluation_json(evaluation: Evaluation) -> dict[str, Any]:
    result = evaluation.assessment
    return {
        "verdict": result.verdict.value,
        "headline": str(result.headline),
        "certifiable": result.certifiable,
        "covers": [part.value for part in result.covers],
        "departures": list(map(str, result.departures)),
        "reasons": list(map(str, result.reasons)),
        "deviations": list(map(str, result.deviations)),
        "checks": [
            {
                "requirement": str(check.requirement),
                "specimen": check.specimen,
                "value": check.value,
                "unit": check.unit,
                "limit": check.limit,
                "verdict": check.verdict.value,
            }
            for check in (*result.checks, *result.oblique_checks)
        ],
        "design_value_N": result.design_value_n,
        "connections_cycled": result.connections_cycled,
        "rules_revision": REVISION,
        "simulated": evaluation.simulated,
        "wire": evaluation.wire.name,
        "method": evaluation.method.name,
        "static": _static(result.static, evaluation) if result.static else None,
        "wire_tests": [citation.model_dump() for citation in evaluation.cited],
        "spectrum": list(map(_spectrum, result.spectra)),
    }


def _static(static: StaticResult, evaluation: Evaluation) -> dict[str, Any]:
    budget = evaluation.uncertainty.resistance
    working = {
        "mean_N": "mean_n",
        "std_N": "std_n",
        "cov": "cov",
        "cov_used": "cov_used",
        "log_mean": "log_mean",
        "log_std_used": "log_std_used",
        "k": "k",
        "k_read_at": "k_count",
        "factor": "factor",
        "statistical_term_N": "statistical_term_n",
        "cap_term_N": "cap_term_n",
        "governs": "governs",
        "R_d_N": "design_n",
    }
    return {
        "n": static.valid_count,
        **{key: static.resistance and getattr(static.resistance, name) for key, name in working.items()},
        "R_d_floored_N": static.floored.design_n if static.floored else None,
        "R_d_uncertainty_N": budget.expanded if budget else None,
        "limit_N": evaluation.wire.limit_n,
        "slip_mm": static.slip_mm,
        "slip_min_mm": static.slip_min_mm,
        "slip_max_mm": static.slip_max_mm,
        "outliers": list(static.outliers),
        "specimens": list(map(_specimen, static.specimens)),
        "oblique": [
            {
                "angle_deg": group.angle_deg,
                "mean_N": group.mean_n,
                "share_of_square_mean": group.share_of_square_mean,
                "specimens": list(map(_specimen, group.specimens)),
            }
            for group in static.oblique
        ],
    }


def _specimen(specimen: Specimen) -> dict[str, Any]:
    pull = specimen.pull
    slip = pull.slip if pull else None
    return {
        "id": specimen.id,
        "outcome": specimen.outcome,
        "failure_load_N": specimen.valid_load_n,
        "failure_load_is_lower_bound": specimen.at_least,
        "highest_force_N": specimen.highest_n,
        "needs_decision": specimen.needs_decision,
        "angle_deg": specimen.angle_deg,
        "slip_mm": specimen.slip_mm,
        "slip_min_mm": specimen.slip_min_mm,
        "slip_max_mm": specimen.slip_max_mm,
        "slip_by_transducer_mm": [
            s.slip_mm if s and s.bounded else None for s in (pull.slips if pull else ())
        ],
        "compliance_mm_per_N": slip.compliance_mm_per_n if slip else None,
        "compliance_source": slip.compliance_source if slip else None,
        "excluded_because": specimen.excluded_because,
    }


def _spectrum(result: "SpectrumResult") -> dict[str, Any]:
    return {
        "id": result.id,
        "years": result.years,
        "cycles_required": result.cycles_required,
        "cycles_verified": result.cycles_verified,
        "cycles_applied": result.cycles_applied,
        "rainflow_expected": result.rainflow_expected,
        "rainflow_counted": result.rainflow_counted,
        "broke": result.broke,
        "outcome": result.fate.outcome.value,
        "connections": result.connections,
        "overload_N": result.overload_n,
        "slip_min_mm": result.slip_min_mm,
        "slip_max_mm": result.slip_max_mm,
        "slip_mm": result.slip_mm,
        "slip_by_year_mm": list(result.slip_by_year_mm),
        "slip_by_transducer_mm": list(result.slip_by_transducer_mm),
        "slip_per_connection_mm": result.slip_per_connection_mm,
        "seating_mm": result.seating_mm,
        "blocks": [
            {
                "name": block.name,
                "frequency_Hz": block.frequency_hz,
                "measured_frequency_Hz": block.measured_hz,
                "required": block.required,
                "verified": block.verified,
                "applied": block.applied,
                "mean_valley_N": block.mean_valley_n,
                "mean_peak_N": block.mean_peak_n,
            }
            for block in result.blocks
        ],
    }
