"""The plot of what a programme asks of the frame."""

from app.config.programme import Programme
from app.gui.context import Context
from app.gui.plot import Plot
from app.gui.setup.steps import waveform


class Waveform(Plot):
    def __init__(self, context: Context) -> None:
        super().__init__(context, context.tr("Waveform"), context.tr("Time"), "", time=True)

    def show_programme(self, programme: Programme, limit_n: float | None = None) -> None:
        tr = self._context.tr
        times, values, pulls = waveform(programme)
        self.clear()
        self.curve(times, values)
        self.y_axis.set_title(tr("Travel (mm)") if pulls else tr("Force (N)"))
        yearly = tr("Waveform of one year") if programme.years > 1 else tr("Waveform")
        self.title.setText(tr("Constant speed until the specimen breaks") if pulls else yearly)
        if limit_n and not pulls:
            self.limit(limit_n, tr("Limit {limit:g} N", limit=limit_n))
        self.fit()
