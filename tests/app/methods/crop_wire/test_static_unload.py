"""The programme with an unloading, through the runner and the evaluation, against the virtual specimen's truth."""

import pytest

from tests.rigs import record, rig_file


@pytest.mark.long
@pytest.mark.parametrize(
    ("condition", "seating_mm", "verdict"), [("worn", 14.5, "pass"), ("typical", 17.5, "fail")]
)
def test_the_unloading_settles_a_slip_near_its_limit(tmp_path, condition, seating_mm, verdict):
    rig = rig_file(tmp_path, virtual={"condition": condition, "seating_mm": seating_mm})
    run = record(tmp_path / "a.h5", "static-unload", rig)
    static = run.assessment.static
    slip, true_mm = static.specimens[0].pull.slip, run.truth.seating(2774) - run.truth.seating(100)
    assert (slip.compliance_source, static.slip_checks[0].verdict) == ("unloading", verdict)
    assert true_mm - 1 < slip.min_mm < true_mm < slip.max_mm < true_mm + 1
