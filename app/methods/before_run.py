"""What the methods have to say about a run before anything moves. The runner itself knows no method."""

from pathlib import Path

from app.config.kinds import method_of
from app.methods import method_named
from app.records.run_settings import RunSettings
from app.records.series import Series, is_series
from evaluation.findings import Finding


def check_before_run(settings: RunSettings, path: Path) -> list[Finding]:
    """Refuse a run that no method could evaluate. Returns each way in which it departs from its method."""
    if settings.programme is None:
        return []
    method = method_named(method_of(settings.kind), f"Programme {settings.programme.name}")
    of_series = Series.open(path.parent, write=False).details.method if is_series(path.parent) else None
    return method.before_run(settings, of_series)
