"""Small runs with a failure load and slip that are known by construction, and a reader for PDFs."""

import json

import h5py
import numpy as np
from pypdf import PdfReader

from app.certificate.issue import write_pdf
from app.config.wire import Wire
from app.methods.crop_wire import certificate as crop_wire
from app.methods.crop_wire.judging import evaluate
from app.records.run_builder import RunBuilder
from app.records.run_settings import Event, RunSettings, SpecimenSettings
from app.records.series import Series
from tests.command import SAMPLES

PUBLISHED_N = (4670, 4830, 4740, 4730, 4670)  # Crapal 3.15 mm in TNO report 2020 R11388: R_d is 3404 N
TABLES = [SAMPLES / f"{wire}.csv" for wire in ("crapal-3.15", "soft-galvanised-3.40", "soft-galvanised-3.80")]
MM_PER_N = 0.001  # at least what 1000 mm of Crapal stretches, which is 0.00064


def pull(path, load_n=4700, *, name=None, slips_mm=(6.0,), status="complete", wire="crapal-3.15", **settings):
    """It seats by `slips_mm` between 200 and 1000 N, is elastic from there, and breaks at `load_n`."""
    specimen = {key: settings.pop(key) for key in ("angle_deg", "free_length_mm") if key in settings}
    broke = settings.pop("broke", True)  # if not, the record ends at the highest force
    force = np.append(np.linspace(0, load_n, 400), [0.0] * 5 * broke)
    highest = np.maximum.accumulate(force)
    travels = [MM_PER_N * highest + np.interp(highest, (200, 1000), (0, slip)) for slip in slips_mm]
    frozen = RunSettings(
        specimen=SpecimenSettings(id=name or path.stem, **specimen),
        wire=Wire.load(wire) if wire else None,
        transducers=len(slips_mm),
        **{"kind": "static", "simulated": False} | settings,
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    with RunBuilder(path, frozen) as builder:
        builder.append(np.column_stack([np.arange(len(force)) / 100, force, *travels]))
        builder.events.extend([Event(4.0, "break", "It broke.")] * broke)
        builder.finish(status)
    return path


def series_of(folder, loads_n=PUBLISHED_N, details=None, **settings):
    for number, load_n in enumerate(loads_n, 1):
        pull(folder / f"pull-{number}.h5", load_n, name=str(number), **settings)
    return Series.create(folder, details, by="Technician")


def alter(path, sample, force_n):
    with h5py.File(path, "r+") as file:
        file["samples/force_N"][sample] = force_n


def certify(data, out, language="en", **options):
    return write_pdf(crop_wire.certificate([evaluate([data])], language), out, **options)


def pages(pdf):
    """The text of each page, with single plain spaces."""
    return [" ".join(page.extract_text().split()) for page in PdfReader(pdf).pages]


def attached(pdf):
    return json.loads(PdfReader(pdf).attachments["results.json"][0])
