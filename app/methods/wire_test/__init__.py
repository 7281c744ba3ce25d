"""The tensile test of bare wire, after ISO 6892-1."""

from pathlib import Path
from typing import Any

from app.methods.protocol import Method, Options, Result
from app.records.collection import Collection

NAME = "wire-test"


class WireTest(Method):
    name = NAME
    document_kinds = ("wire_test",)

    def evaluate(self, collection: Collection, options: Options) -> Result:
        from app.methods.wire_test.reporting import report

        return report(collection, options.language)

    def recompute(self, kind: str, inputs: dict[str, Any], files: list[Path]) -> dict[str, Any]:
        from app.methods.wire_test.reporting import recompute

        return recompute(inputs, files)
