"""Reads and evaluates one series for the register."""

import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

from app import methods
from app.certificate.comparison import is_qualified
from app.certificate.standing import issued_documents
from app.certificate.statement import claim_of
from app.errors import BadInput
from app.records.collection import collect
from app.records.series import Series

_DETAILS = ("client", "product", "batch", "reference", "operator")
_NO_RESULTS: dict[str, Any] = {
    "date": None,
    "verdict": None,
    "qualified": False,
    "R_d_N": None,
    "limit_N": None,
    "failure_loads_N": [],
}
log = logging.getLogger("trekbank")


def read_series(folder: Path, evaluated: Callable[[str], dict[str, Any] | None]) -> dict[str, Any]:
    """Its row, with a hash of all that its results depend on as `content`; that is empty if it has a problem.

    `evaluated` gives an earlier row by that hash, so that a series that was only moved or issued is not evaluated again.
    """
    row = {"folder": str(folder), "name": folder.name, "id": None, "created": None, "wire": None}
    details: dict[str, Any] = dict.fromkeys(_DETAILS) | {"simulated": False, "specimens": 0}
    results, documents, content, problem, series = _NO_RESULTS, [], "", None, None
    try:
        series = Series.open(folder, write=False)
        wire = series.details.wire
        row |= {"id": series.id, "created": series.trail[0].time, "wire": wire.name if wire else None}
        details = {key: getattr(series.details, key) or None for key in _DETAILS}
        details |= {
            "simulated": any(each.simulated for each in series.members),
            "specimens": len(series.members),
        }
        content = _content(series)
        if series.refused:
            raise BadInput(series.refused[0])
        known = evaluated(content)
        results = {key: known[key] for key in _NO_RESULTS} if known else _results(series)
    except BadInput as error:
        content, problem = "", str(error)
    except Exception as error:  # one series must not cost the register all the others
        log.exception("%s could not be read for the register", folder)
        content, problem = "", f"{folder}: {type(error).__name__}: {error}"
    if series:
        results = results | {"date": results["date"] or series.trail[0].time[:10]}
        documents = [each.as_json() for each in issued_documents(series, verdict_now=results["verdict"])]
    return row | details | results | {"content": content, "problem": problem, "documents": documents}


def _content(series: Series) -> str:
    present = [(series.folder / member.file).is_file() for member in series.members]
    whole = (series.trail[0].time[:10], series.state, present, [path.name for path in series.recording])
    return hashlib.sha256(repr(whole).encode("utf-8", "backslashreplace")).hexdigest()[:24]


def _results(series: Series) -> dict[str, Any]:
    stated = str(series.details.tested or "") or None
    if not series.members:
        return _NO_RESULTS | {"date": stated}
    collection = collect([series.folder], write=False)
    results = methods.evaluate(collection).results
    claim = claim_of(results)
    recorded = [
        data.settings.started[:10] for data in collection.files if data.settings and not data.settings.source
    ]
    return {
        "date": min(recorded, default=stated),
        "verdict": claim.verdict,
        "qualified": is_qualified(results),
        "R_d_N": claim.design_n,
        "limit_N": (results.get("static") or {}).get("limit_N"),
        "failure_loads_N": list(claim.loads_n),
    }
