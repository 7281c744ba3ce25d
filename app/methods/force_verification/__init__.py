"""The force verification of ISO 7500-1."""

from pathlib import Path
from typing import Any

from app.methods.protocol import Method


class ForceVerification(Method):
    name = "force-verification"
    document_kinds = ("force_verification",)

    def recompute(self, kind: str, inputs: dict[str, Any], files: list[Path]) -> dict[str, Any]:
        from app.methods.force_verification.reporting import recompute

        return recompute(inputs, files)
