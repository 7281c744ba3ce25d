"""Holds the yield stress of a cited wire test against the one that the wire states."""

from collections.abc import Sequence

from app.config.wire import Wire
from app.methods.wire_test.citation import Citation
from evaluation.crop_wire.requirements import Departure, Part
from evaluation.findings import Finding, decimals_apart


def stated_yield_mpa(wire: Wire) -> float:
    return wire.yield_stress_n_per_mm2 or wire.limit_n / wire.area_mm2


def comparison(citation: Citation, wire: Wire) -> Finding:
    stated_mpa = stated_yield_mpa(wire)
    return Finding(
        "In wire test {name} (n = {n}) the mean yield stress was {measured:.{d}f} MPa, against a stated {stated:.{d}f} MPa.",
        name=citation.name,
        n=citation.count,
        measured=citation.mean_yield_mpa,
        stated=stated_mpa,
        d=decimals_apart(citation.mean_yield_mpa, stated_mpa, 1),
    )


def departures_of(citations: Sequence[Citation], wire: Wire) -> list[Departure]:
    """A wire that yields below its stated stress does not bear out its limit, nor so the value for design."""
    found = []
    for citation in citations:
        if citation.outdated:
            found.append(
                Finding("Wire test {name} has changed since it was cited. Cite it again.", name=citation.name)
            )
        elif citation.mean_yield_mpa < stated_yield_mpa(wire):
            found.append(
                Finding("The wire is weaker than stated. {figures}", figures=comparison(citation, wire))
            )
    return [Departure(text, (Part.STRENGTH,)) for text in found]
