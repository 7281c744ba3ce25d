"""The methods, and the functions that hand data to the right one."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from app.config.kinds import CROP_WIRE, method_of
from app.errors import BadInput
from app.methods import crop_wire, force_verification, impact, nail_plate, wire_force, wire_test
from app.methods.protocol import Method, Options, Result
from app.records.collection import Collection

if TYPE_CHECKING:
    from app.certificate.document import Document
    from app.certificate.verify import Verification

__all__ = ["METHODS", "Method", "Options", "Result", "document", "evaluate", "method_named", "verify"]

METHODS: list[Method] = [
    crop_wire.CropWire(),
    wire_test.WireTest(),
    impact.Impact(),
    force_verification.ForceVerification(),
    nail_plate.NailPlate(),
    wire_force.WireForce(),
]
_OBSERVED = (
    "commissioning",
    "validation",
)  # documents that state what was seen, with nothing to work out again


def method_named(name: str, source: object) -> Method:
    """`source` is the file that names it."""
    for method in METHODS:
        if method.name == name:
            return method
    known = ", ".join(method.name for method in METHODS)
    raise BadInput(f"{source}: names the method '{name}', which this Trekbank lacks. It has: {known}.")


def evaluate(collection: Collection, options: Options | None = None) -> Result:
    return _method_for(collection).evaluate(collection, options or Options())


def document(collections: Sequence[Collection], options: Options | None = None) -> "Document":
    return _method_for(collections[0]).document(collections, options or Options())


def verify(pdf: Path, data: Sequence[Path] = (), trusted: Path | None = None) -> "Verification":
    """Check a document of any method against its data."""
    from app.certificate.verify import Recompute, verify_document

    recomputers: dict[str, Recompute] = {
        kind: partial(method.recompute, kind) for method in METHODS for kind in method.document_kinds
    }
    recomputers |= dict.fromkeys(_OBSERVED, lambda inputs, _: inputs["results"])
    return verify_document(pdf, recomputers, data, trusted)


def _method_for(collection: Collection) -> Method:
    """A collection never mixes methods. One without a readable file goes by what its series stored."""
    kinds = [*collection.kinds, *(item.member.kind for item in collection.items if item.member)]
    source = collection.files[0].path if collection.files else collection.source
    return method_named(method_of(kinds[0]) if kinds else CROP_WIRE, source)
