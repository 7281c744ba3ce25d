"""Drop tests: a series and its verdict, the pulse of one blow, and the two-mass model."""

from pathlib import Path
from typing import Any

from app.methods.protocol import Method, Options, Result
from app.records.collection import Collection


class Impact(Method):
    name = "impact"
    document_kinds = ("impact", "impact_pulse", "impact_model")

    def evaluate(self, collection: Collection, options: Options) -> Result:
        from app.methods.impact.reporting import report

        return report(collection, options.language)

    def recompute(self, kind: str, inputs: dict[str, Any], files: list[Path]) -> dict[str, Any]:
        from app.methods.impact import model, pulse, reporting

        recomputers = {
            "impact": reporting.recompute,
            "impact_pulse": pulse.recompute,
            "impact_model": model.recompute,
        }
        return recomputers[kind](inputs, files)
