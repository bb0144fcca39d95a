"""The vector type and its mathematics, on this processor and on plainer ones."""

import os
import re
import subprocess
import sys

import numba
import numpy as np
import pytest

from virtage.kernels import lane_math
from virtage.kernels.lane_memory import as_floats, lane_array, set_window, window
from virtage.kernels.lanes import WIDTH, singles, spread

FUNCTIONS = ["exp", "expm1", "log", "log1p"]
TINY = [0.0, -0.0, 5e-324, 1e-310, -1e-310, 2.0**-1022]
SPECIAL = [*TINY, 1, -1, -2, 707, -707, 709.7, 710, -745, -800, 1e308, np.inf, -np.inf, np.nan]


def compiled(name):
    function = getattr(lane_math, name)

    @numba.njit(fastmath={"contract"})
    def apply(lanes):
        for index in range(len(lanes)):
            lanes[index] = function(lanes[index])

    return apply


def arguments():
    """Sorted, because one unusual lane sends its whole block to the C library."""
    rng, count = np.random.default_rng(0), 40_000
    wide = np.exp(rng.uniform(-740, 709, count)) * rng.choice([-1, 1], count)
    near = np.exp(rng.uniform(-36, 0, count)) * rng.choice([-1, 1], count)
    ranges = [wide, near, 1 + near, near - 1, rng.uniform(-750, 720, count)]
    ordered = np.sort(np.concatenate([*ranges, rng.uniform(-1, 3, count)]))
    # Each special value fills a block, and also sits in each lane among ordinary ones.
    mixed = [np.where(np.eye(WIDTH), each, 0.7).ravel() for each in SPECIAL]
    return np.concatenate([ordered, np.repeat(SPECIAL, WIDTH), *mixed])


@pytest.mark.parametrize("name", FUNCTIONS)
def test_vector_maths_is_within_three_ulp(name):
    given = arguments()
    lanes = lane_array(len(given) // WIDTH)
    as_floats(lanes)[:] = given.reshape(-1, WIDTH)
    compiled(name)(lanes)
    with np.errstate(all="ignore"):
        got, expected = as_floats(lanes).ravel(), getattr(np, name)(given)
        ordinary = np.isfinite(expected)
        np.testing.assert_array_equal(got[~ordinary], expected[~ordinary])
        assert (np.abs(got - expected) / np.spacing(np.abs(expected)))[ordinary].max() <= 3


@pytest.mark.parametrize(("convert", "kind"), [(spread, np.float64), (singles, np.float32)])
def test_a_gain_in_logs_keeps_its_digits_however_short_the_span(convert, kind):
    @numba.njit(fastmath={"contract"})
    def apply(starts, spans):
        for at in range(len(starts)):
            spans[at] = spread(lane_math.bounded_log_gain(convert(starts[at]), convert(spans[at])))

    rng, count = np.random.default_rng(0), 40_000
    starts = np.exp(rng.uniform(-30, 30, 2 * count))
    ratios = np.append(np.exp(rng.uniform(-30, 30, count)), rng.uniform(0, 8, count))
    given = np.array([starts, starts * ratios], kind).astype(float)
    lanes = [lane_array(len(starts) // WIDTH) for _ in given]
    for own, values in zip(lanes, given, strict=True):
        as_floats(own)[:] = values.reshape(-1, WIDTH)
    apply(*lanes)
    errors = as_floats(lanes[1]).ravel() / np.log1p(given[1] / given[0]) - 1
    assert np.abs(errors).max() <= 4 * np.finfo(kind).eps


@pytest.mark.parametrize("name", FUNCTIONS)
def test_vector_maths_compiles_to_vector_instructions(name):
    apply = compiled(name)
    apply(lane_array(0))
    code = apply.inspect_asm(apply.signatures[0])
    assert len(re.findall(r"mulpd|fmadd\w*pd|fm(?:la|ul).*2d", code)) >= 10


def test_a_window_stays_inside_its_array():
    shift = numba.njit(
        lambda array, first: set_window(array, first, window(array, first - 1, -1.0))
    )
    for length in range(20):
        for first in range(-10, 24):
            memory = np.arange(80.0)
            expected = memory.copy()
            for at in range(max(first, 0), min(first + WIDTH, length)):
                expected[30 + at] = 29 + at if at else -1
            shift(memory[30 : 30 + length], first)
            np.testing.assert_array_equal(memory, expected)


@pytest.mark.slow
def test_all_holds_on_a_processor_without_extensions():
    options = ["-q", "--noconftest", "-p", "no:cacheprovider", "-k", "not without_extensions"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *options, __file__],
        env={**os.environ, "NUMBA_CPU_NAME": "generic"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(
    ("name", "exact", "given"),
    [
        ("fade", np.exp, np.linspace(-80, 80, 80_000)),
        ("bounded_expm1", np.expm1, -np.geomspace(1e-30, 1e6, 80_000)),
        ("bounded_log", np.log, np.geomspace(1e-37, 1e37, 80_000)),
        ("bounded_log1p", np.log1p, np.geomspace(1e-30, 1e30, 80_000)),
    ],
)
def test_maths_in_singles_has_five_digits_everywhere(name, exact, given):
    function, lanes = getattr(lane_math, name), lane_array(len(given) // WIDTH)

    @numba.njit(fastmath={"contract"})
    def apply(lanes):
        for index in range(len(lanes)):
            lanes[index] = spread(function(singles(lanes[index])))

    given = as_floats(lanes).ravel()[:] = given.astype(np.float32).astype(float)
    apply(lanes)
    np.testing.assert_allclose(as_floats(lanes).ravel(), exact(given), rtol=5e-6)
