"""The force in a crop wire, and the spectrum that goes with it."""

from pathlib import Path
from typing import Any

from app.methods.protocol import Method


class WireForce(Method):
    name = "wire-force"
    document_kinds = ("wire_force", "wire_spectrum")

    def recompute(self, kind: str, inputs: dict[str, Any], files: list[Path]) -> dict[str, Any]:
        from app.methods.wire_force import force, spectrum

        return (force.recompute if kind == "wire_force" else spectrum.recompute)(inputs, files)
