"""The crop-wire connection test of TNO report 2020 R11388."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from app.config.kinds import CROP_WIRE
from app.config.method import MethodSettings
from app.methods.protocol import Method, Options, Result
from app.records.collection import Collection
from evaluation.findings import Finding

if TYPE_CHECKING:
    from app.certificate.document import Document
    from app.records.run_settings import RunSettings


class CropWire(Method):
    name = CROP_WIRE
    document_kinds = ("crop_wire",)

    def before_run(self, run: "RunSettings", settings: MethodSettings | None) -> list[Finding]:
        from app.methods.crop_wire import departures

        return departures.before_run(run.programme, run.wire, settings) if run.programme else []

    def evaluate(self, collection: Collection, options: Options) -> Result:
        from app.methods.crop_wire.judging import judge
        from app.methods.crop_wire.result import CropWireResult

        return CropWireResult(
            judge(collection, options.settings, progress=options.progress), options.language
        )

    def document(self, collections: Sequence[Collection], options: Options) -> "Document":
        """One certificate can cover several wires."""
        from app.methods.crop_wire.certificate import certificate
        from app.methods.crop_wire.judging import judge

        evaluations = []
        for done, collection in enumerate(collections):

            def progress(share: float, done: int = done) -> None:
                options.progress((done + share) / len(collections))

            evaluations.append(judge(collection, options.settings, progress=progress))
        options.progress(1.0)
        return certificate(evaluations, options.language)

    def recompute(self, kind: str, inputs: dict[str, Any], files: list[Path]) -> dict[str, Any]:
        from app.methods.crop_wire.certificate import recompute

        return recompute(inputs, files)
