"""How a series is judged: the rule for R_d, and the slip limits."""

from typing import Literal

from pydantic import Field

from app.config.toml_file import ConfigFile
from drivers.settings import Settings
from evaluation.resistance import ResistanceRule

DEFAULT_METHOD = "tno"


class RuleSettings(Settings):
    route: Literal["D7.2", "D7.3"] = ResistanceRule.route
    distribution: Literal["normal", "lognormal"] = ResistanceRule.distribution
    k_table: Literal["tno", "en1990"] = ResistanceRule.k_table
    known_cov: float | None = Field(default=None, gt=0, lt=1)
    floor_governs: bool = ResistanceRule.floor_governs
    eta_d: float = Field(default=ResistanceRule.eta_d, gt=0)
    gamma_m: float = Field(default=ResistanceRule.gamma_m, ge=1)
    capped: bool = True
    cap: float = Field(default=0.9, gt=0, le=1)
    connections_per_test: int = Field(default=ResistanceRule.connections_per_test, ge=1)


class MethodSettings(ConfigFile):
    folder = "methods"
    noun = "method"

    description_nl: str = ""
    preload_n: float = Field(default=100.0, gt=0)
    static_slip_limit_mm: float = Field(default=15.0, gt=0)
    cyclic_slip_limit_mm: float = Field(default=10.0, gt=0)
    series_size: int = Field(default=5, ge=3)
    guard_band: float = Field(default=0.0, ge=0, le=3)  # times the expanded uncertainty
    resistance: RuleSettings = Field(default_factory=RuleSettings)
