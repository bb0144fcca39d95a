"""exp, expm1, log and log1p: polynomials for lanes, the C library for floats.

numba has no vector maths library here, so these emit the vector code themselves. The polynomials
serve ordinary arguments. If any lane holds another, the C library takes all eight, which is right
but ten times slower.
"""

import functools
import math
import struct
from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic
from numpy.polynomial import Chebyshev, Polynomial

from virtage.kernels.lanes import DOUBLES, WIDTH, lanes_type, none_set


def _economised(series: list[float], terms: int, low: float, high: float) -> list[float]:
    """A power series cut to `terms`, with the loss spread evenly between `low` and `high`."""
    kept = Polynomial(series)
    for degree in reversed(range(terms, len(series))):
        ripple = Chebyshev.basis(degree, [low, high]).convert(kind=Polynomial)
        kept = (kept - ripple * (kept.coef[degree] / ripple.coef[degree])).cutdeg(degree - 1)
    return [float(each) for each in kept.coef]


class _Format(NamedTuple):
    code: str  # of `struct`
    integer: str
    fraction_bits: int
    log2_parts: tuple[float, ...]  # the first is short enough to multiply by an exponent exactly
    exp_terms: int
    log_terms: int
    lowest: float  # of the unchecked exponentials' arguments
    highest: float


_DOUBLE = _Format(
    "d", "q", 52, (0.693147180369123816490, 1.90821492927058770002e-10), 10, 7, -650.0, 700.0
)
_SINGLE = _Format("f", "i", 23, (math.log(2),), 4, 2, -85.0, 85.0)


@functools.cache
def _exp_series(terms: int) -> list[float]:
    return _economised([1 / math.factorial(power) for power in range(2, 15)], terms, -0.347, 0.347)


@functools.cache
def _atanh_series(terms: int, reach: float) -> list[float]:
    return _economised([2 / power for power in range(3, 27, 2)], terms, 0.0, reach**2)


class _Emitter:
    """Writes vector arithmetic; Python numbers stand for constants."""

    def __init__(self, builder: Any, floats: Any) -> None:
        self.builder, self.floats = builder, floats
        self.format = _DOUBLE if floats == DOUBLES else _SINGLE
        self.integers = ir.VectorType(ir.IntType(8 * struct.calcsize(self.format.code)), WIDTH)
        self.shift = self.format.fraction_bits
        # Adding this rounds to a whole number, and leaves that number in the low bits.
        self.rounder = 1.5 * 2.0**self.shift

    def bits(self, value: float) -> int:
        return int(struct.unpack(self.format.integer, struct.pack(self.format.code, value))[0])

    def op(self, name: str, left: Any, right: Any) -> Any:
        flags = ["contract"] if name.startswith("f") else []
        return getattr(self.builder, name)(self.value(left), self.value(right), flags=flags)

    def value(self, number: Any) -> Any:
        if isinstance(number, float):
            return self.floats([number] * WIDTH)
        return self.integers([number] * WIDTH) if isinstance(number, int) else number

    def fma(self, left: Any, right: Any, addend: Any) -> Any:
        return self.op("fadd", self.op("fmul", left, right), addend)

    def pick(self, left: Any, symbol: str, right: Any, yes: Any, no: Any) -> Any:
        holds = self.builder.fcmp_ordered(symbol, self.value(left), self.value(right))
        return self.builder.select(holds, self.value(yes), self.value(no))

    def polynomial(self, x: Any, coefficients: list[Any]) -> Any:
        """Estrin's scheme, whose chain of dependent steps is short."""
        if len(coefficients) == 1:
            return coefficients[0]
        pairs = [
            self.fma(x, coefficients[at + 1], coefficients[at])
            for at in range(0, len(coefficients) - 1, 2)
        ]
        return self.polynomial(self.op("fmul", x, x), pairs + coefficients[2 * len(pairs) :])

    def _reduce(self, x: Any) -> tuple[Any, Any, Any]:
        """For x = k log 2 + r: which lanes are out of reach, k in a double's exponent, and r."""
        size = self.op(
            "and_",
            self.builder.bitcast(x, self.integers),
            2 ** (self.integers.element.width - 1) - 1,
        )
        beyond = self.builder.icmp_signed(">", size, self.value(self.bits(707.0)))
        shifted = self.fma(x, 1 / math.log(2), self.rounder)
        whole = self.op("fsub", shifted, self.rounder)
        rest = x
        for part in self.format.log2_parts:
            rest = self.fma(whole, -part, rest)
        return (
            beyond,
            self.op("shl", self.builder.bitcast(shifted, self.integers), self.shift),
            rest,
        )

    def _doubled(self, x: Any, exponent: Any) -> Any:
        bits = self.builder.bitcast(self.value(x), self.integers)
        return self.builder.bitcast(self.op("add", bits, exponent), self.floats)

    def exp(self, x: Any) -> tuple[Any, Any]:
        beyond, exponent, rest = self._reduce(x)
        return beyond, self._doubled(
            self.polynomial(rest, [1.0, 1.0, *_exp_series(self.format.exp_terms)]), exponent
        )

    def expm1(self, x: Any) -> tuple[Any, Any]:
        beyond, exponent, rest = self._reduce(self.pick(-50.0, ">", x, -50.0, x))
        series = self.fma(
            self.op("fmul", rest, rest),
            self.polynomial(rest, _exp_series(self.format.exp_terms)),
            rest,
        )
        power = self._doubled(1.0, exponent)
        return beyond, self.fma(series, power, self.op("fsub", power, 1.0))

    def _exponent(self, bits: Any) -> tuple[Any, Any]:
        """The bits above the fraction: as a number, and where they are."""
        alone = self.op("and_", bits, -(2**self.shift))
        if self.floats != DOUBLES:
            return self.builder.sitofp(self.op("ashr", bits, self.shift), self.floats), alone
        # Many processors cannot convert lanes of long integers.
        shifted = self._doubled(self.rounder, self.op("ashr", bits, self.shift))
        return self.op("fsub", shifted, self.rounder), alone

    def _split(self, x: Any) -> tuple[Any, Any]:
        """k and m, where x = 2^k m and m is near 1."""
        bits = self.builder.bitcast(x, self.integers)
        whole, exponent = self._exponent(self.op("sub", bits, self.bits(math.sqrt(0.5))))
        return whole, self.builder.bitcast(self.op("sub", bits, exponent), self.floats)

    def _plus_doublings(self, value: Any, whole: Any) -> Any:
        for part in reversed(self.format.log2_parts):
            value = self.fma(whole, part, value)
        return value

    def log(self, x: Any, excess: Any = None) -> tuple[Any, Any]:
        """log x = k log 2 + 2 atanh(f / (2 + f)), where x = 2^k (1 + f)."""
        bits, least = self.builder.bitcast(x, self.integers), self.bits(2.0**-1022)
        normal_range = self.value(self.bits(math.inf) - least)
        beyond = self.builder.icmp_unsigned(">=", self.op("sub", bits, least), normal_range)
        whole, mantissa = self._split(x)
        fraction = self.op("fsub", mantissa, 1.0)
        if excess is not None:
            fraction = self.pick(whole, "==", 0.0, excess, fraction)
        ratio = self.op("fdiv", fraction, self.op("fadd", mantissa, 1.0))
        square = self.op("fmul", ratio, ratio)
        series = self.polynomial(square, _atanh_series(self.format.log_terms, 0.1718))
        tail = self.op("fsub", self.op("fmul", square, series), fraction)
        return beyond, self._plus_doublings(self.fma(ratio, tail, fraction), whole)

    def log_gain(self, start: Any, span: Any) -> Any:
        """log(1 + span / start) with one division: the bits show how often `start` doubles."""
        low, high = (
            self.builder.bitcast(each, self.integers)
            for each in (start, self.op("fadd", start, span))
        )
        whole, exponent = self._exponent(
            self.op("sub", high, self.op("sub", low, 2 ** (self.shift - 1)))
        )
        near = self._doubled(start, exponent)
        rest = self.op("fadd", self.op("fsub", start, near), span)
        ratio = self.op("fdiv", rest, self.fma(near, 2.0, rest))
        series = [2.0, *_atanh_series(self.format.log_terms + 1, 0.2005)]
        twice = self.polynomial(self.op("fmul", ratio, ratio), series)
        return self._plus_doublings(self.op("fmul", ratio, twice), whole)

    def log1p(self, x: Any) -> tuple[Any, Any]:
        return self.log(self.op("fadd", x, 1.0), excess=x)

    def _clamped(self, x: Any) -> Any:
        lowest, highest = self.format.lowest, self.format.highest
        return self.pick(x := self.pick(x, ">", lowest, x, lowest), "<", highest, x, highest)

    def fade(self, x: Any) -> Any:
        return self.exp(self._clamped(x))[1]

    def bounded_expm1(self, x: Any) -> Any:
        return self.expm1(self.pick(x, "<", self.format.highest, x, self.format.highest))[1]

    def bounded_log(self, x: Any) -> Any:
        return self.log(x)[1]

    def bounded_log1p(self, x: Any) -> Any:
        return self.log1p(x)[1]


def _lane_by_lane(module: Any, name: str) -> Any:
    """The C library's function of this name, applied to each lane."""
    function = get_or_insert_function(module, ir.FunctionType(DOUBLES, [DOUBLES]), f"lanes.{name}")
    if function.is_declaration:
        function.linkage = "linkonce_odr"
        function.attributes.add("noinline")
        function.attributes.add("cold")
        double, builder = DOUBLES.element, ir.IRBuilder(function.append_basic_block())
        scalar = get_or_insert_function(module, ir.FunctionType(double, [double]), name)
        lanes = function.args[0]
        for lane in map(ir.IntType(32), range(WIDTH)):
            own = builder.call(scalar, [builder.extract_element(lanes, lane)])
            lanes = builder.insert_element(lanes, own, lane)
        builder.ret(lanes)
    return function


def _define(scalar: Callable[[float], float]) -> Any:
    def emit_lanes(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        beyond, ordinary = getattr(_Emitter(builder, DOUBLES), scalar.__name__)(values[0])
        before = builder.block
        with builder.if_then(builder.not_(none_set(builder, beyond)), likely=False):
            unusual = builder.call(_lane_by_lane(builder.module, scalar.__name__), values)
            detour = builder.block
        result = builder.phi(DOUBLES)
        result.add_incoming(ordinary, before)
        result.add_incoming(unusual, detour)
        return result

    def emit_float(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.get_function(scalar, signature)(builder, values)

    @intrinsic
    def function(typing: Any, x: Any) -> Any:
        return (x(x), emit_lanes) if x == lanes_type else (types.float64(types.float64), emit_float)

    return function


def _define_unchecked(name: str) -> Any:
    @intrinsic
    def function(typing: Any, x: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return getattr(_Emitter(builder, values[0].type), name)(values[0])

        return x(x), emit

    return function


@intrinsic
def bounded_log_gain(typing: Any, start: Any, span: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _Emitter(builder, values[0].type).log_gain(*values)

    return start(start, start), emit


exp, expm1, log, log1p = map(_define, (math.exp, math.expm1, math.log, math.log1p))
# The rest are for lanes alone, and never leave the polynomial: a call that could happen makes a
# loop reload all its constants. `fade` is exp for the terms of a sum, where 1e-282 (1e-37 in
# singles) is as good as anything smaller. The logs need a positive argument.
fade, bounded_expm1, bounded_log, bounded_log1p = map(
    _define_unchecked, ("fade", "bounded_expm1", "bounded_log", "bounded_log1p")
)
