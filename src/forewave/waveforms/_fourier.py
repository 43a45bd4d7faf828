"""Correlation of 512 samples by an FFT that stays in vector registers.

Library FFTs are fast on batches, but k-means asks for scattered pairs, one at a time. The
functions here run once, at compile time, and emit straight-line LLVM code on vectors of 16
floats, which LLVM maps onto whatever the processor has (AVX-512, AVX2, NEON).

The 512 real samples are folded into 256 complex ones, z[n] = x[n] + i x[n + 256], and twisted by
exp(2πi n / 1024). Products of their spectra are then negacyclic correlations, which equal plain
ones at every shift that does not wrap around. The 256 values form a 16 × 16 matrix, a vector a row.

The intrinsics take contiguous float32 arrays, and check no bounds.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16
SIZE = 2 * LANES**2
# Bounds the rounding error in a correlation of unit vectors: three transforms of eight stages,
# with three roundings of 2⁻²⁴ each. Typical errors are a hundred times smaller.
ERROR = 5e-6

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTS = ir.VectorType(ir.IntType(32), LANES)
_LANE = np.arange(LANES)
_TWIST = np.exp(1j * np.pi / SIZE * np.arange(LANES**2)).reshape(LANES, LANES)
_FUSE = ("contract",)


def _floats(values: Any) -> ir.Constant:
    return _FLOATS(np.full(LANES, values, np.float32).tolist())


def _ints(values: Any) -> ir.Constant:
    return _INTS(np.full(LANES, values).tolist())


@dataclass
class _Row:
    """Sixteen complex numbers. Arithmetic on them emits instructions."""

    code: ir.IRBuilder
    re: ir.Value
    im: ir.Value

    def __add__(self, other: _Row) -> _Row:
        add = self.code.fadd
        return _Row(self.code, add(self.re, other.re), add(self.im, other.im))

    def __sub__(self, other: _Row) -> _Row:
        sub = self.code.fsub
        return _Row(self.code, sub(self.re, other.re), sub(self.im, other.im))

    def __mul__(self, other: _Row | complex | np.ndarray) -> _Row:
        code = self.code
        if not isinstance(other, _Row):
            if np.allclose(other, 1):
                return self
            if np.allclose(other, 1j):
                return _Row(code, code.fneg(self.im), self.re)
            other = _Row(code, _floats(np.real(other)), _floats(np.imag(other)))
        rr, ri, ir_, ii = (
            code.fmul(a, b, flags=_FUSE) for a in (self.re, self.im) for b in (other.re, other.im)
        )
        return _Row(code, code.fsub(rr, ii, flags=_FUSE), code.fadd(ri, ir_, flags=_FUSE))

    def conjugate(self) -> _Row:
        return _Row(self.code, self.re, self.code.fneg(self.im))

    def shuffle(self, other: _Row, lanes: np.ndarray) -> _Row:
        pick, mask = self.code.shuffle_vector, _ints(lanes)
        return _Row(self.code, pick(self.re, other.re, mask), pick(self.im, other.im, mask))


def _dft_columns(rows: list[_Row]) -> list[_Row]:
    """Split-radix FFT down all columns at once, with a positive exponent."""
    n = len(rows)
    if n <= 2:
        return rows if n == 1 else [rows[0] + rows[1], rows[0] - rows[1]]
    out = _dft_columns(rows[::2]) * 2
    for m, (a, b) in enumerate(zip(*(_dft_columns(rows[r::4]) for r in (1, 3)), strict=True)):
        turn = np.exp(2j * np.pi * m / n)
        a, b = a * turn, b * turn**3
        for at, odd in (m, a + b), (m + n // 4, (a - b) * 1j):
            out[at], out[at + n // 2] = out[at] + odd, out[at] - odd
    return out


def _transpose(rows: list[_Row]) -> list[_Row]:
    """Exchanges the bits of the row number with those of the lane number, one by one."""
    for bit in 1, 2, 4, 8:
        low = np.where(_LANE & bit, _LANE - bit + LANES, _LANE)
        rows = [rows[r & ~bit].shuffle(rows[r | bit], low + (r & bit)) for r in range(LANES)]
    return rows


def _dft(rows: list[_Row]) -> list[_Row]:
    """Four-step FFT of all 256 values, with a positive exponent."""
    turns = np.exp(2j * np.pi / LANES**2 * np.outer(_LANE, _LANE))
    rows = [row * turn for row, turn in zip(_dft_columns(rows), turns, strict=True)]
    return _dft_columns(_transpose(rows))


class _Memory:
    """An array argument, seen as vectors."""

    def __init__(self, context: Any, code: ir.IRBuilder, kind: types.Array, array: ir.Value):
        self.code, self.array = code, context.make_array(kind)(context, code, array)

    def _address(self, index: int | ir.Value) -> ir.Value:
        start = self.code.bitcast(self.array.data, _FLOATS.as_pointer())
        return cgutils.gep(self.code, start, index)

    def load(self, index: int | ir.Value) -> ir.Value:
        return self.code.load(self._address(index), align=4)

    def load_rows(self) -> list[_Row]:
        return [_Row(self.code, self.load(r), self.load(r + LANES)) for r in range(LANES)]

    def store_rows(self, rows: list[_Row]) -> None:
        for r, row in enumerate(rows):
            self.code.store(row.re, self._address(r), align=4)
            self.code.store(row.im, self._address(r + LANES), align=4)


def _arguments(context: Any, code: ir.IRBuilder, signature: Any, values: Any) -> list[_Memory]:
    return [_Memory(context, code, *pair) for pair in zip(signature.args, values, strict=True)]


@intrinsic
def transform(typing: Any, samples: Any) -> Any:
    """Replaces samples (512,) with their spectrum."""

    def emit(*call: Any) -> None:
        (samples,) = _arguments(*call)
        rows = [row * twist for row, twist in zip(samples.load_rows(), _TWIST / LANES, strict=True)]
        samples.store_rows(_dft(rows))

    return types.void(samples), emit


@intrinsic
def correlate(typing: Any, signal: Any, template: Any, out: Any) -> Any:
    """Sets out[s] = Σₚ signal[s + p] template[p], given the two spectra. All are (512,)."""

    def emit(*call: Any) -> None:
        signal, template, out = _arguments(*call)
        # Conjugating before and after turns the forward transform into the inverse.
        pairs = zip(signal.load_rows(), template.load_rows(), strict=True)
        rows = _dft([x.conjugate() * c for x, c in pairs])
        out.store_rows([(row * twist).conjugate() for row, twist in zip(rows, _TWIST, strict=True)])

    return types.void(signal, template, out), emit


@intrinsic
def peak(typing: Any, correlations: Any, gains: Any) -> Any:
    """The largest (correlation + ERROR) × gain and its first index, or −∞ if all are NaN.

    The number of gains is a multiple of 16.
    """

    def emit(context: Any, code: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        correlations, gains = _arguments(context, code, signature, values)
        state = _floats(-np.inf), _ints(0), _ints(_LANE)
        tops, places, here = (cgutils.alloca_once_value(code, value) for value in state)
        count = gains.array.nitems
        with cgutils.for_range(code, code.udiv(count, count.type(LANES))) as loop:
            raised = code.fadd(correlations.load(loop.index), _floats(ERROR))
            value = code.fmul(raised, gains.load(loop.index))
            higher = code.fcmp_ordered(">", value, code.load(tops))
            code.store(code.select(higher, value, code.load(tops)), tops)
            code.store(code.select(higher, code.load(here), code.load(places)), places)
            code.store(code.add(code.load(here), _ints(LANES)), here)

        def reduce(name: str, vector: ir.Value, **flags: Any) -> ir.Value:
            kind = ir.FunctionType(vector.type.element, [vector.type])
            function = cgutils.get_or_insert_function(code.module, kind, name)
            return code.call(function, [vector], **flags)

        top = reduce("llvm.vector.reduce.fmax.v16f32", code.load(tops), fastmath=("nnan",))
        spread = code.insert_element(_floats(0), top, _INTS.element(0))
        spread = code.shuffle_vector(spread, spread, _ints(0))
        is_top = code.fcmp_ordered("==", code.load(tops), spread)
        candidates = code.select(is_top, code.load(places), _ints(2**31 - 1))
        place = reduce("llvm.vector.reduce.smin.v16i32", candidates)
        return context.make_tuple(code, signature.return_type, [top, place])

    return types.Tuple([types.float32, types.int32])(correlations, gains), emit
