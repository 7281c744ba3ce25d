"""What the operator knows of a test, and its file does not say."""

from dataclasses import dataclass
from enum import StrEnum

from app.config.programme import Programme
from app.config.wire import Wire
from app.errors import BadInput
from app.records.series_details import MOST_COMPLIANCE_MM_PER_N

TENSILE_KIND = "wire-test"  # the kind of run whose displacement is the extension of a gauge length
SMALLEST_AREA_MM2, LARGEST_AREA_MM2 = 1e-4, 1e5
SHORTEST_GAUGE_MM, LONGEST_GAUGE_MM = 0.1, 1e5


class StrainFrom(StrEnum):
    EXTENSOMETER = "extensometer"
    CROSSHEAD = "crosshead"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Facts:
    """What is stated at an import.

    `broke` is the operator's word that it broke where the record ends. The last three are for a tensile test.
    """

    wire: Wire | None = None
    programme: Programme | None = None
    broke: bool = False
    free_length_mm: float | None = None
    angle_deg: float = 0.0
    frame_compliance_mm_per_n: float | None = None
    area_mm2: float | None = None
    gauge_length_mm: float | None = None
    strain_from: StrainFrom | None = None

    def __post_init__(self) -> None:
        compliance, area, gauge = self.frame_compliance_mm_per_n, self.area_mm2, self.gauge_length_mm
        if compliance is not None and not 0 <= compliance <= MOST_COMPLIANCE_MM_PER_N:
            raise BadInput(
                f"The frame's compliance is {compliance:g} mm/N, and must be from 0 to "
                f"{MOST_COMPLIANCE_MM_PER_N:g}. A frame that gives 0.02 mm under 1 kN has 0.00002 mm/N."
            )
        if area is not None and not SMALLEST_AREA_MM2 <= area <= LARGEST_AREA_MM2:
            raise BadInput(
                f"The area is {area:g} mm², and must be from {SMALLEST_AREA_MM2:g} to {LARGEST_AREA_MM2:g}."
            )
        if gauge is not None and not SHORTEST_GAUGE_MM <= gauge <= LONGEST_GAUGE_MM:
            raise BadInput(
                f"The gauge length is {gauge:g} mm, and must be from {SHORTEST_GAUGE_MM:g} to {LONGEST_GAUGE_MM:g}."
            )
        if not self.is_tensile and (area, gauge, self.strain_from) != (None, None, None):
            raise BadInput(
                "An area, a gauge length and the source of strain belong to a tensile test. "
                "Add --programme wire-test."
            )

    @property
    def is_drop(self) -> bool:
        return bool(self.programme and self.programme.drop)

    @property
    def is_tensile(self) -> bool:
        return bool(self.programme and self.programme.kind == TENSILE_KIND)

    @property
    def known_area_mm2(self) -> float | None:
        return self.area_mm2 or (self.wire.area_mm2 if self.wire else None)
