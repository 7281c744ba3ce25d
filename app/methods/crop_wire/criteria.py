"""What a wire's connections are judged against, from the method file."""

from app.config.method import MethodSettings
from app.config.wire import Wire
from evaluation.crop_wire.results import Criteria
from evaluation.resistance import ResistanceRule

# A crop wire breaks at under twice its yield stress. A load above both of these is a mistake, such as lbf for N.
_IMPOSSIBLE_N_PER_MM2 = 1400.0
_IMPOSSIBLE_TIMES_LIMIT = 4.0


def criteria_of(method: MethodSettings, wire: Wire) -> Criteria:
    rule = dict(method.resistance)
    if not rule.pop("capped"):
        rule["cap"] = None
    return Criteria(
        limit_n=wire.limit_n,
        rule=ResistanceRule(**rule),
        preload_n=method.preload_n,
        static_slip_limit_mm=method.static_slip_limit_mm,
        cyclic_slip_limit_mm=method.cyclic_slip_limit_mm,
        series_size=method.series_size,
        impossible_n=max(_IMPOSSIBLE_N_PER_MM2 * wire.area_mm2, _IMPOSSIBLE_TIMES_LIMIT * wire.limit_n),
    )
