"""Imports every curve of a file, or of a folder. One bad file does not hold up the others."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from app.errors import BadInput
from app.importing.advice import Advice
from app.importing.facts import Facts
from app.importing.importer import ForeignFile, files_in, run_name
from app.importing.mapping import Mapping
from app.tables.grid import Progress


@dataclass(frozen=True)
class Outcome:
    """A run, or the reason why there is none."""

    source: Path
    run: Path | None = None
    advice: tuple[Advice, ...] = ()
    refusal: BadInput | None = None


def import_all(
    source: Path,
    folder: Path,
    mapping: Mapping,
    facts: Facts,
    *,
    overwrite: bool = False,
    progress: Progress = lambda _: None,
) -> Iterator[Outcome]:
    root, files = (source, files_in(source)) if source.is_dir() else (source.parent, [source])
    taken: set[str] = set()
    for number, path in enumerate(files):

        def report(share: float, done: int = number) -> None:
            progress((done + share) / len(files))

        try:
            with ForeignFile(path, mapping, report) as file:
                curves = file.curves(mapping, facts)
                for curve in curves:
                    name = wanted = run_name(path, root, curve, len(curves) > 1)
                    while name.casefold() in taken:
                        name = f"{wanted} ({len(taken) + 1})" if name == wanted else name + "_"
                    taken.add(name.casefold())
                    out = folder / f"{name}.h5"
                    try:
                        if out.exists() and not overwrite:
                            raise BadInput(f"{out}: already exists, and is left as it is.")
                        with file.record(curve, mapping, facts, lambda _: report(1)) as record:
                            folder.mkdir(exist_ok=True)
                            advice = file.store_with_advice(record, facts, name, out, lambda _: report(1))
                            outcome = Outcome(path, out, tuple(advice))
                    except BadInput as refusal:
                        outcome = Outcome(path, refusal=refusal)
                    yield outcome
        except BadInput as refusal:
            yield Outcome(path, refusal=refusal)
