"""What a simulation works with."""

from typing import NamedTuple

import numpy as np

from virtage.arrays import Array
from virtage.kernels import records as r
from virtage.kernels.records import Design, Layout
from virtage.kernels.references import by_reference
from virtage.kernels.sampling.streams import BATCH, new_stream

TICK = 2.0**-52
TERMS = 24
PROGRESS = np.dtype(
    [
        ("time", "f8"),
        ("exposure", "f8"),  # since the last maintenance
        ("quiet", "f8"),  # failures before this are in a step that is recorded already
        ("frailty", "f8"),
        ("risk", "f8"),  # the log of the factor that covariates and frailty put on the intensity
        ("cursor", "i8"),
        ("failures", "i8"),
        ("stalled", "i8"),
    ]
)


@by_reference
class Simulator(NamedTuple):
    layout: Layout
    theta: Array
    design: Design
    state: Array
    progress: Array
    stream: Array
    batch: Array
    ahead: Array  # these two are for `repairs.py`
    series: Array
    tally_exposure: bool


def simulator(layout: Layout, theta: Array, design: Design, tally: bool = False) -> Simulator:
    # Policies count their own uses, so each simulator needs its own.
    design = design._replace(policies=design.policies.copy())
    tally = tally or bool((design.policies["kind"] == r.AT_PROBABILITY).any())
    state, progress = np.zeros(layout.state_size), np.zeros(1, PROGRESS)
    batch, ahead = np.empty(BATCH), np.ones((2, BATCH))
    series = np.zeros((2, TERMS))
    return Simulator(
        layout, theta, design, state, progress, new_stream(), batch, ahead, series, tally
    )
