import os
import re
import subprocess
import sys

import numba
import numpy as np
import pytest

import virtage
from tests.core.catalogue import MODELS, opened, simulated
from virtage import steps
from virtage.kernels import lane_math
from virtage.kernels.lanes import as_floats, lane_array
from virtage.kernels.sampling.statistics import sort
from virtage.warmup import warm_up

SPECIAL = [
    0.0,
    -0.0,
    5e-324,
    1e-310,
    -1e-310,
    1.0,
    -1.0,
    709.7,
    710.0,
    -745.0,
    -800.0,
    1e308,
    np.inf,
    -np.inf,
    np.nan,
    -2.0,
]


def compiled(name):
    function = getattr(lane_math, name)

    @numba.njit(fastmath={"contract"})
    def apply(lanes):
        for index in range(len(lanes)):
            lanes[index] = function(lanes[index])

    return apply


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p"])
def test_vector_maths_is_within_three_ulp(name):
    rng = np.random.default_rng(0)
    wide = np.exp(rng.uniform(-740, 709, 40_000)) * rng.choice([-1, 1], 40_000)
    arguments = np.concatenate(
        [SPECIAL, wide, rng.uniform(-750, 720, 40_000), rng.uniform(-1, 3, 40_000)]
    )
    lanes = lane_array(len(arguments) // 8)
    as_floats(lanes)[:] = arguments.reshape(-1, 8)
    compiled(name)(lanes)
    with np.errstate(all="ignore"):
        got, expected = as_floats(lanes).ravel(), getattr(np, name)(arguments)
        ordinary = np.isfinite(expected)
        np.testing.assert_array_equal(got[~ordinary], expected[~ordinary])
        assert (np.abs(got - expected) / np.spacing(np.abs(expected)))[ordinary].max() <= 3


def test_vector_maths_compiles_to_vector_instructions():
    apply = compiled("exp")
    apply(lane_array(0))
    code = apply.inspect_asm(apply.signatures[0])
    assert len(re.findall(r"mulpd|fmadd\w*pd|fmla.*2d", code)) >= 10


def test_vector_maths_holds_on_a_processor_without_extensions():
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "--noconftest",
        "-p",
        "no:cacheprovider",
        __file__,
        "-k",
        "three_ulp",
    ]
    done = subprocess.run(
        command, env={**os.environ, "NUMBA_CPU_NAME": "generic"}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout


def test_sort_orders_any_length():
    call = numba.njit(lambda values: sort(values))
    for length in [*range(70), 1_000, 54_321]:
        values = np.random.default_rng(length).random(length)
        expected = np.sort(values)
        call(values)
        np.testing.assert_array_equal(values, expected)


@pytest.mark.parametrize("name", ["ara_both", "bp", "qr", "weibull3"])
def test_a_seeded_result_does_not_depend_on_how_work_is_split(name, monkeypatch):
    data = simulated(MODELS[name], 8, seed=1)
    whole = virtage.gof(data, opened(MODELS[name]), replicates=60, seed=1)
    monkeypatch.setattr(steps, "PIECE_WORK", 1)
    assert virtage.gof(data, opened(MODELS[name]), replicates=60, seed=1) == whole


def test_no_analysis_compiles_anything_after_the_warm_up():
    warm_up()
    for name in ("covariates", "actions", "bp_pm", "kijima2", "ari2", "log_linear"):
        data, truth = simulated(MODELS[name], 3, seed=2, start=0.5), MODELS[name]
        virtage.fit(data, opened(truth), curves=True)
        virtage.compare(data, models=[opened(truth)], replicates=19)
        virtage.forecast(data, truth, 1, paths=20, costs=virtage.Costs(cm=1))
    modules = [
        module for name, module in sys.modules.items() if name.startswith("virtage.kernels.")
    ]
    kernels = [
        each
        for module in modules
        for each in vars(module).values()
        if getattr(each, "stats", None) and each.stats.cache_path
    ]
    assert {len(each.signatures) for each in kernels} - {0} == {1}
