"""What the methods have to say about a run before anything moves. The runner itself knows no method."""

from pathlib import Path

from app.config.kinds import method_of
from app.errors import BadInput
from app.methods import method_named
from app.methods.crop_wire import departures
from app.records.run_settings import RunSettings
from app.records.series import Series, is_series
from evaluation.findings import Finding

_WIRE_TEST = "wire-test"


def check_before_run(settings: RunSettings, path: Path) -> list[Finding]:
    """Refuse a run that no method could evaluate. Returns each way in which it departs from its method."""
    programme = settings.programme
    if programme is None:
        return []
    method_named(method_of(settings.kind), f"Programme {programme.name}")
    if settings.kind == _WIRE_TEST:
        if "area_mm2" not in settings.details:
            raise BadInput("A wire test needs the wire's cross-section. Give --wire or --area.")
        if "gauge_length_mm" not in settings.details:
            raise BadInput("A wire test needs the length that the transducer spans. Give --gauge-length.")
    method = Series.open(path.parent, write=False).details.method if is_series(path.parent) else None
    return departures.before_run(programme, settings.wire, method)
