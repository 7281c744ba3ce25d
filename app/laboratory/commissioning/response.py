"""Cycles a dummy, and measures the force channel's lag and loss of amplitude against the frame's own cell."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from app.laboratory.commissioning.aids import Aids, shares_its_cell
from app.laboratory.commissioning.console import CalledOff
from app.laboratory.commissioning.findings import Found
from app.laboratory.commissioning.station import CELL, FRAME, Recording, Station
from drivers.filters import Filter
from drivers.roles import Waveform
from evaluation.findings import Finding
from evaluation.signals.samples import Floats

MOST_LOSS_PERCENT = 2.0  # the runner makes up what the cell hides: 1.5 N too much on the 77 N block
MOST_CORRECTED_PERCENT = 10.0  # ISO 4965-1 lets a factor correct no more
MOST_LAG_S = 0.15  # a slower reading is still climbing when the specimen breaks
_VALLEY, _PEAK = 0.4, 0.8  # shares of the test force
_SETTLING_S, _LEAST_MEASURING_S = 2.0, 4.0
_TICK_S = 0.0171  # about 30 readings of the frame in a cycle at 2 Hz
_MOST_ROUNDS = 3
_LEAST_SAMPLES = 12
_LEAST_SHARE_FOLLOWED = 0.1  # of the amplitude asked for; less is too little to compare
_OUTLIER = 4.5  # times the median residual, which is three standard deviations


@dataclass(frozen=True)
class Sine:
    """`phasor` is amplitude and phase. `error` is the standard error of the amplitude."""

    phasor: complex
    error: float


def fit_sine(time_s: Floats, values: Floats, frequency_hz: float) -> Sine | None:
    """By least squares, without the readings that came late or damaged. None if too few are left."""
    kept = np.isfinite(values)
    angle = 2 * np.pi * frequency_hz * time_s
    terms = np.column_stack((np.cos(angle), np.sin(angle), np.ones(len(angle))))
    for _ in range(3):
        if kept.sum() < _LEAST_SAMPLES:
            return None
        used, solution = kept, np.linalg.lstsq(terms[kept], values[kept])[0]
        residuals = np.nan_to_num(values - terms @ solution, nan=np.inf)
        kept = np.abs(residuals) <= _OUTLIER * np.median(np.abs(residuals[used])) + 1e-9
    phasor = complex(solution[0], -solution[1])
    shape = np.cos(angle[used] + cmath.phase(phasor))
    return Sine(phasor, float(np.linalg.norm(residuals[used] * shape) / (shape @ shape)))


@dataclass(frozen=True)
class _Comparison:
    """The load cell's phasor over the frame's. `doubt` is twice the standard error of its size."""

    ratio: complex
    doubt: float
    known_gain: float

    @property
    def unknown_percent(self) -> float:
        """The loss beyond that of the filter which is read back or stated."""
        return 100 * (1 - abs(self.ratio) / self.known_gain)

    @property
    def loss_percent(self) -> float:
        return 100 * (1 - abs(self.ratio))


def response(station: Station, aids: Aids) -> Found:
    low_n, high_n = _VALLEY * aids.test_force_n, _PEAK * aids.test_force_n
    found = Found(aids=[Finding("a dummy, cycled between {low:g} and {high:g} N", low=low_n, high=high_n)])
    with station.driving(aids.test_force_n):
        if station.status.force_n is None:
            raise CalledOff(Finding("The frame gives no force of its own to compare with."))
        station.take_up()
        station.load_to(_VALLEY)
        low = station.steady()
        station.load_to(_PEAK)
        high = station.steady()
        static_ratio = (high[CELL] - low[CELL]).value / max((high[FRAME] - low[FRAME]).value, 1.0)
        if static_ratio <= 0:
            raise CalledOff(Finding("The load cell did not follow the frame's force."))
        station.load_to(_VALLEY)
        compared = {
            hz: _compare(station, hz, low_n, high_n, static_ratio) for hz in sorted(aids.frequencies_hz)
        }
    cell, found.fastest_hz = station.sensing.force, 0.0
    trusted = _judge_lag(found, compared, cell.lag_s)
    for hz, each in compared.items():
        trusted &= _judge_loss(found, hz, each, cell.sensor.filter, demanded=not aids.static_only)
        found.fastest_hz = hz if trusted else found.fastest_hz
    if shares_its_cell(station.connected.rig):
        itself = Finding(
            "The frame is the load cell too, so a filter inside it does not show. The typed highest frequency holds."
        )
        found.fact(Finding("Compared with itself"), CELL, True, itself)
        # It proves nothing beyond what was typed, but it may disprove that.
        found.fastest_hz = None if trusted else min(found.fastest_hz, cell.settings.fastest_cycle_hz)
    return found


def _compare(station: Station, hz: float, low_n: float, high_n: float, static_ratio: float) -> _Comparison:
    """Measures again while the outcome is within the doubt."""
    station.say(Finding("Cycling at {hz:g} Hz.", hz=hz))
    rounds: list[_Comparison] = []
    while True:
        rounds.append(_one_round(station, hz, low_n, high_n, static_ratio))
        weights = [1 / max(each.doubt, 1e-9) ** 2 for each in rounds]
        ratio = sum(weight * each.ratio for weight, each in zip(weights, rounds, strict=True)) / sum(weights)
        mean = _Comparison(ratio, sum(weights) ** -0.5, rounds[0].known_gain)
        if (
            abs(abs(mean.unknown_percent) - MOST_LOSS_PERCENT) > 100 * mean.doubt
            or len(rounds) == _MOST_ROUNDS
        ):
            return mean


def _one_round(station: Station, hz: float, low_n: float, high_n: float, static_ratio: float) -> _Comparison:
    cycles = math.ceil(hz * (_SETTLING_S + max(_LEAST_MEASURING_S, 1 / hz)))
    station.tick()
    station.frame.start_wave(Waveform(high_n, low_n, low_n, hz, 2 * cycles))
    began_s = station.clock.now()
    station.recording = recording = Recording()
    try:
        if not station.until(lambda: not station.status.moving, 1.5 * cycles / hz + 3, _TICK_S):
            raise CalledOff(Finding("The frame did not finish its move in time."))
    finally:
        station.recording = None
    fits = []
    for rows in (np.vstack(recording.cell), np.array(recording.frame).reshape(-1, 2)):
        time_s = rows[:, 0] - began_s
        steady = (time_s > _SETTLING_S) & (time_s < cycles / hz - _TICK_S)
        fits.append(fit_sine(time_s[steady], rows[steady, 1], hz))
    cell, frame = fits
    if cell is None or frame is None:
        raise CalledOff(Finding("Too few readings came at {hz:g} Hz to measure anything.", hz=hz))
    if abs(frame.phasor) < _LEAST_SHARE_FOLLOWED * (high_n - low_n) / 2:
        raise CalledOff(Finding("The frame hardly follows at {hz:g} Hz. Have its controller tuned.", hz=hz))
    ratio = cell.phasor / frame.phasor / static_ratio
    doubt = 2 * math.hypot(cell.error / static_ratio, abs(ratio) * frame.error) / abs(frame.phasor)
    return _Comparison(ratio, doubt, station.sensing.force.sensor.filter.gain_at(hz))


def _judge_lag(found: Found, compared: dict[float, _Comparison], allowed_for_s: float) -> bool:
    """The load cell's times have been moved back by the lag that is known. The whole lag is judged."""
    lags_s: list[float] = []
    for hz, each in compared.items():  # a phase repeats, so take the lag that is nearest to the one before
        lag_s = -cmath.phase(each.ratio) / (2 * math.pi * hz)
        lags_s.append(lag_s + round((lags_s[-1] - lag_s) * hz) / hz if lags_s else lag_s)
    found.lag_s = lag_s = max((each + allowed_for_s for each in lags_s), key=abs)
    what, advice = (
        Finding("Lag behind the frame's own cell"),
        _too_heavy() if lag_s > 0 else _frame_is_slower(),
    )
    return found.figure(what, CELL, 1000 * lag_s, "ms", 0, 1000 * MOST_LAG_S, advice, "within")


def _judge_loss(found: Found, hz: float, compared: _Comparison, known: Filter, *, demanded: bool) -> bool:
    """Tests allow for a known filter, so what counts is the rest. A filter stated too heavy would flatter a cycle."""
    what, loss = Finding("Loss of amplitude at {hz:g} Hz", hz=hz), compared.loss_percent
    if 100 * compared.doubt > MOST_LOSS_PERCENT:
        uneven = Finding("The readings are too uneven to tell. Look for an anti-peak filter, or a busy PC.")
        found.fact(what, CELL, not demanded, uneven)
        return False
    if known:
        found.figure(what, CELL, loss, "%", 1)
        what, loss = Finding("Of that, not allowed for"), compared.unknown_percent
    if loss < 0:
        stated = Finding("The filter is lighter than the rig says. Correct or empty its time constant.")
        advice = stated if known else _frame_is_slower()
    elif compared.loss_percent <= MOST_CORRECTED_PERCENT and not known:
        advice = Finding(
            "Choose a lighter filter on the instrument. Or else, give the rig a filter time constant of {seconds:.3f} s.",
            seconds=math.sqrt(abs(compared.ratio) ** -2 - 1) / (2 * math.pi * hz),
        )
    else:
        advice = _too_heavy()
    found.figure(what, CELL, loss, "%", 1, MOST_LOSS_PERCENT if demanded else None, advice, "within")
    return abs(loss) <= MOST_LOSS_PERCENT


def _too_heavy() -> Finding:
    return Finding("Its filter is too heavy. Choose a lighter one on the instrument, and repeat this step.")


def _frame_is_slower() -> Finding:
    return Finding("The frame's own reading is the slower one. Lighten its filter, and repeat this step.")
