"""How a run stands, and why it ended or paused. Run files store these words; docs/faults.md explains them."""

from typing import Literal, get_args

from drivers.errors import FaultKind

Status = Literal["recording", "complete", "interrupted", "aborted"]
SpecimenFailure = Literal["break", "slid out"]
LimitCause = Literal["force limit", "travel limit", "slip limit", "tracking limit", "disagreement", "peaks"]
RigCause = Literal[
    "overload", "frozen", "direction", "no specimen", "load lost", "not stopped", "not unloaded"
]
HostCause = Literal["disk", "files", "killed", "error"]
#: `warning` and `bad input` come before any motion. `gone` is what a watcher says of a runner that has vanished.
OtherCause = Literal["operator", "no blow", "warning", "bad input", "gone"]
Cause = SpecimenFailure | LimitCause | RigCause | HostCause | OtherCause | FaultKind

SPECIMEN_FAILED: frozenset[Cause] = frozenset(get_args(SpecimenFailure))
#: A run that ends for one of these is aborted. Any other cause interrupts it.
DELIBERATE: frozenset[Cause] = SPECIMEN_FAILED | frozenset(get_args(LimitCause)) | {"operator", "no blow"}
