"""The perimeter check of a nail-plate joint."""

from pathlib import Path
from typing import Any

from app.methods.protocol import Method


class NailPlate(Method):
    name = "nail-plate"
    document_kinds = ("nail_plate",)

    def recompute(self, kind: str, inputs: dict[str, Any], files: list[Path]) -> dict[str, Any]:
        from app.methods.nail_plate.reporting import recompute

        return recompute(inputs, files)
