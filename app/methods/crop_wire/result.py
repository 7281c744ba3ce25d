"""A crop-wire evaluation in the forms that every method's result has."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from app.language import Language
from app.methods.crop_wire.judging import Evaluation
from app.methods.crop_wire.results_json import evaluation_json
from app.methods.crop_wire.tables import result_tables
from app.methods.crop_wire.text import evaluation_text
from app.tables.export_table import ExportTable
from evaluation.findings import Finding, Verdict

if TYPE_CHECKING:
    from app.certificate.document import Document


@dataclass(frozen=True)
class CropWireResult:
    evaluation: Evaluation
    language: Language = "en"

    @property
    def verdict(self) -> Verdict:
        return self.evaluation.assessment.verdict

    @property
    def results(self) -> dict[str, Any]:
        return evaluation_json(self.evaluation)

    @property
    def unsettled(self) -> list[Finding]:
        return self.evaluation.unsettled

    def text(self) -> str:
        return evaluation_text(self.results)

    def tables(self) -> list[ExportTable]:
        return result_tables(self.evaluation)

    def document(self) -> "Document":
        from app.methods.crop_wire.certificate import certificate  # typst and matplotlib are slow to import

        return certificate([self.evaluation], self.language)
