"""The series' earlier pulls, in grey behind the live one."""

import logging

import numpy as np
from PySide6.QtCore import QObject, Signal

from app.errors import BadInput
from app.gui.context import Context
from app.gui.workspace import Workspace
from app.replay.curves import whole_curve
from evaluation.signals.samples import Floats

_MOST_CURVES = 10  # more would hide each other, and slow every frame
_STRETCHES = 120
log = logging.getLogger("trekbank")


class EarlierCurves(QObject):
    """Each run is read once. One that cannot be read is left out here; its evaluation says why."""

    changed = Signal()

    def __init__(self, context: Context, workspace: Workspace, parent: QObject) -> None:
        super().__init__(parent)
        self._context, self._workspace = context, workspace
        self._curves: dict[str, Floats | None] = {}  # by the file's hash

    def rows(self, kind: str, without: str | None) -> Floats:
        """Those read so far, one after the other with a gap between them: time, force and first displacement."""
        series = self._workspace.series
        members = [m for m in series.members if m.kind == kind and m.row is None] if series else []
        paths = {
            member.sha256: path
            for member in members
            if series
            and member.excluded_because is None
            and str(path := series.folder / member.file) != without
        }
        paths = dict(list(paths.items())[-_MOST_CURVES:])
        unread = {key: path for key, path in paths.items() if key not in self._curves}
        self._curves = {key: self._curves.get(key) for key in paths}

        def read(_: object) -> dict[str, Floats]:
            curves = {}
            for key, path in unread.items():
                try:
                    rows = whole_curve(path, _STRETCHES)[:, :3]
                except BadInput as error:
                    log.warning("%s", error)
                else:
                    curves[key] = np.pad(rows, ((0, 1), (0, 3 - rows.shape[1])), constant_values=np.nan)
            return curves

        if unread:
            title = self._context.tr("Reading the curves")
            self._context.run(title, read, self._keep, owner=self, for_display=True)
        return np.vstack([np.empty((0, 3)), *(rows for rows in self._curves.values() if rows is not None)])

    def _keep(self, curves: dict[str, Floats]) -> None:
        self._curves |= curves
        self.changed.emit()
