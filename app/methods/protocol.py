"""What a method must offer. The command line, the window, export and `verify` know it by this alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from app.config.method import MethodSettings
from app.errors import BadInput
from app.language import Language
from app.records.collection import Collection
from app.tables.export_table import ExportTable
from evaluation.findings import Finding, Verdict

if TYPE_CHECKING:
    from app.certificate.document import Document
    from app.records.run_settings import RunSettings


@dataclass(frozen=True)
class Options:
    """How to evaluate. `settings` replace the series' own; `progress` gets the share that is done."""

    settings: MethodSettings | None = None
    language: Language = "en"
    progress: Callable[[float], None] = lambda _: None


class Result(Protocol):
    """What a method made of some specimens, in each form that is shown or stored."""

    @property
    def verdict(self) -> Verdict | None:
        """None for a method that measures and does not judge."""

    @property
    def results(self) -> dict[str, Any]:
        """The JSON object."""

    @property
    def unsettled(self) -> Sequence[Finding]:
        """What keeps it from a verdict."""

    def text(self) -> str: ...
    def tables(self) -> list[ExportTable]: ...
    def document(self) -> "Document": ...


class Method(Protocol):
    """A kind of test or calculation. It imports what is slow to load inside its functions.

    `name` is what a programme calls it. `document_kinds` are those of the documents that it makes.
    """

    name: str
    document_kinds: tuple[str, ...]

    def recompute(self, kind: str, inputs: dict[str, Any], files: list[Path]) -> dict[str, Any]:
        """The results of one of its documents, worked out again for `verify`."""

    def before_run(self, run: "RunSettings", settings: MethodSettings | None) -> list[Finding]:
        """Refuses a run that it could not evaluate. Returns each way in which the run departs from the method."""
        return []

    def evaluate(self, collection: Collection, options: Options) -> Result:
        raise BadInput(f"{collection.source}: names the method {self.name}, which evaluates no runs.")

    def document(self, collections: Sequence[Collection], options: Options) -> "Document":
        """One document on these collections. A method that can report on several overrides this."""
        if len(collections) > 1:
            raise BadInput(
                f"{collections[1].source}: each series of the {self.name} test gets its own report."
            )
        return self.evaluate(collections[0], options).document()
