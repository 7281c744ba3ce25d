import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from evaluation.signals.samples import Samples

_ENDS = st.none() | st.integers(-60, 60)


@given(st.lists(st.tuples(_ENDS, _ENDS)), st.integers(1, 20))
def test_a_buffer_gives_what_the_channel_gives(spans, chunk):
    force = np.arange(50.0)
    buffered = Samples(force, [-force], chunk).buffered()
    for span in (slice(*ends) for ends in spans):
        assert (
            buffered.force_n[span].tolist()
            == (-buffered.displacements_mm[0][span]).tolist()
            == force[span].tolist()
        )
