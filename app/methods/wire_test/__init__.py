"""The tensile test of bare wire, after ISO 6892-1."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from app.config.method import MethodSettings
from app.errors import BadInput
from app.methods.protocol import Method, Options, Result
from app.records.collection import Collection
from evaluation.findings import Finding

if TYPE_CHECKING:
    from app.records.run_settings import RunSettings

NAME = "wire-test"


class WireTest(Method):
    name = NAME
    document_kinds = ("wire_test",)

    def before_run(self, run: "RunSettings", settings: MethodSettings | None) -> list[Finding]:
        if not (run.details.get("area_mm2") or run.wire):
            raise BadInput("A wire test needs the wire's cross-section. Give --wire or --area.")
        if not (run.details.get("gauge_length_mm") or run.specimen.free_length_mm):
            raise BadInput(
                "A wire test needs the free length between the grips, or an extensometer's --gauge-length."
            )
        return []

    def evaluate(self, collection: Collection, options: Options) -> Result:
        from app.methods.wire_test.reporting import report

        return report(collection, options.language)

    def recompute(self, kind: str, inputs: dict[str, Any], files: list[Path]) -> dict[str, Any]:
        from app.methods.wire_test.reporting import recompute

        return recompute(inputs, files)
