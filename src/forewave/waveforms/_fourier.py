"""Correlation of 512 samples by an FFT that is vectorised within one transform.

Library FFTs are fast on batches, but k-means asks for scattered pairs, one at a time. The
functions here run once, at compile time, and emit straight-line LLVM code on vectors of 16
floats, which LLVM maps onto whatever the processor has (AVX-512, AVX2, NEON).

The 512 real samples are folded into 256 complex ones, z[n] = x[n] + i x[n + 256], and twisted by
exp(2πi n / 1024). Products of their spectra are then negacyclic correlations, which equal plain
ones at every shift that does not wrap around. The 256 values form a 16 × 16 matrix, a vector a row.

The intrinsics take contiguous arrays, float32 unless they say otherwise, and check no bounds.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from forewave.waveforms._compile import TARGET

LANES = 16
SIZE = 2 * LANES**2
# Bounds the rounding error in a correlation of unit vectors: three transforms of eight stages,
# with three roundings of 2⁻²⁴ each. Typical errors are a hundred times smaller.
ERROR = 5e-6

FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTS = ir.VectorType(ir.IntType(32), LANES)
_LANE = np.arange(LANES)
_TWIST = np.exp(1j * np.pi / SIZE * np.arange(LANES**2)).reshape(LANES, LANES)
# Without AVX-512, four whole rows overflow the registers, so they are taken half at a time.
_PARTS = np.split(_LANE, 1 if "+avx512f" in TARGET else 2)
_FUSE = ("contract",)

intrinsic: Any = extending.intrinsic  # Its stub wrongly makes callers pass the first argument.


def aligned(*shape: int) -> np.ndarray:
    """An empty float32 array that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    buffer = np.empty(size + LANES, np.float32)
    start = -buffer.ctypes.data // buffer.itemsize % LANES
    return buffer[start : start + size].reshape(shape)


def floats(values: Any) -> ir.Constant:
    return FLOATS(np.full(LANES, values, np.float32).tolist())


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
            other = _Row(code, floats(np.real(other)), floats(np.imag(other)))
        rr, ri, ir_, ii = (
            code.fmul(a, b, flags=_FUSE) for a in (self.re, self.im) for b in (other.re, other.im)
        )
        return _Row(code, code.fsub(rr, ii, flags=_FUSE), code.fadd(ri, ir_, flags=_FUSE))

    def conjugate(self) -> _Row:
        return _Row(self.code, self.re, self.code.fneg(self.im))

    def shuffle(self, other: _Row, lanes: np.ndarray) -> _Row:
        pick, mask = self.code.shuffle_vector, _ints(lanes)
        return _Row(self.code, pick(self.re, other.re, mask), pick(self.im, other.im, mask))


@dataclass
class Memory:
    """An array, seen as vectors, or as 16 rows with all real parts before the imaginary ones."""

    code: ir.IRBuilder
    start: ir.Value

    def address(self, index: int | ir.Value) -> ir.Value:
        return cgutils.gep(self.code, self.code.bitcast(self.start, FLOATS.as_pointer()), index)

    def load(self, index: int | ir.Value) -> ir.Value:
        return self.code.load(self.address(index), align=4)

    def __getitem__(self, r: int) -> _Row:
        return _Row(self.code, self.load(r), self.load(r + LANES))

    def store(self, rows: dict[int, _Row], lanes: np.ndarray) -> None:
        """Stores these lanes of the rows. LLVM drops the work on the others."""
        code, mask = self.code, ir.VectorType(_INTS.element, len(lanes))(lanes.tolist())
        for r, row in rows.items():
            for index, vector in (r, row.re), (r + LANES, row.im):
                part = code.shuffle_vector(vector, vector, mask)
                address = cgutils.gep(code, self.start, index * LANES + int(lanes[0]))
                code.store(part, code.bitcast(address, part.type.as_pointer()), align=4)
            # Stops LLVM from keeping all rows in registers, of which there are too few.
            code.asm(ir.FunctionType(ir.VoidType(), []), "", "~{memory}", [], side_effect=True)


def _butterfly(rows: list[_Row], turns: Any = 0) -> list[_Row]:
    """The DFT of four rows, with output m then rotated by m × `turns` of a circle."""
    a, b, c, d = rows
    even, odd = (a + c, a - c), (b + d, (b - d) * 1j)
    rows = [even[0] + odd[0], even[1] + odd[1], even[0] - odd[0], even[1] - odd[1]]
    return [row * np.exp(2j * np.pi * m * turns) for m, row in enumerate(rows)]


def _exchange(rows: list[_Row], place: int) -> list[_Row]:
    """Swaps the number of four rows with the base-4 digit of the lane that is worth `place`."""
    for bit in 2, 1:
        step = bit * place
        low = np.where(_LANE & step, _LANE - step + LANES, _LANE)
        rows = [rows[r & ~bit].shuffle(rows[r | bit], low + (r & bit) * place) for r in range(4)]
    return rows


def _fft(read: Callable[[int], _Row], out: Memory, finish: Callable[[int, _Row], _Row]) -> None:
    """Radix-4 FFT, with a positive exponent, of the rows that `read` gives.

    An index has four base-4 digits: two number the row and two the lane. Butterflies work across
    rows, so the lane digits are swapped in, which also leaves the result in its natural order.
    """
    strided = [range(first, LANES, 4) for first in range(4)]
    adjacent = [range(first, first + 4) for first in range(0, LANES, 4)]
    for group, lanes in product(strided, _PARTS):
        rows = _butterfly([read(r) for r in group], (LANES * group[0] + _LANE) / 256)
        out.store(dict(zip(group, rows, strict=True)), lanes)
    for group in adjacent:
        rows = _butterfly([out[r] for r in group], _LANE / 64)
        rows = _butterfly(_exchange(rows, 4), _LANE % 4 / 16)
        out.store(dict(zip(group, rows, strict=True)), _LANE)
    for group, lanes in product(strided, _PARTS):
        rows = _butterfly(_exchange([out[r] for r in group], 1))
        out.store({r: finish(r, row) for r, row in zip(group, rows, strict=True)}, lanes)


def arrays_of(context: Any, code: ir.IRBuilder, signature: Any, values: Any) -> list[Any]:
    arguments = zip(signature.args, values, strict=True)
    return [context.make_array(kind)(context, code, value) for kind, value in arguments]


def _routine(body: Callable[..., None]) -> Callable[..., None]:
    """Makes `body`, which takes one `Memory` per argument, a function that is never inlined.

    Inside a loop, LLVM would copy all its constants to the stack before the first pass.
    """

    def emit(context: Any, code: ir.IRBuilder, signature: Any, values: Any) -> None:
        starts = [array.data for array in arrays_of(context, code, signature, values)]
        kind = ir.FunctionType(ir.VoidType(), [start.type for start in starts])
        function = ir.Function(code.module, kind, code.module.get_unique_name(body.__name__))
        function.linkage = "internal"
        function.attributes.add("noinline")
        inner = ir.IRBuilder(function.append_basic_block())
        body(*(Memory(inner, start) for start in function.args))
        inner.ret_void()
        code.call(function, starts)

    return emit


def call(code: ir.IRBuilder, name: str, returns: ir.Type, *values: ir.Value, **flags: Any) -> Any:
    kind = ir.FunctionType(returns, [value.type for value in values])
    return code.call(cgutils.get_or_insert_function(code.module, kind, name), values, **flags)


@intrinsic
def transform(typing: Any, samples: Any) -> Any:
    """Replaces samples (512,) with their spectrum."""

    def forward(samples: Memory) -> None:
        _fft(lambda r: samples[r] * (_TWIST[r] / LANES), samples, lambda r, row: row)

    return types.void(samples), _routine(forward)


@intrinsic
def correlate(typing: Any, signal: Any, template: Any, out: Any) -> Any:
    """Sets out[s] = Σₚ signal[s + p] template[p], given the two spectra. All are (512,)."""

    def inverse(signal: Memory, template: Memory, out: Memory) -> None:
        # Conjugating before and after turns the forward transform into the inverse.
        _fft(
            lambda r: signal[r].conjugate() * template[r],
            out,
            lambda r, row: (row * _TWIST[r]).conjugate(),
        )

    return types.void(signal, template, out), _routine(inverse)


@intrinsic
def peak(typing: Any, correlations: Any, gains: Any) -> Any:
    """The largest (correlation + ERROR) × gain and its first index, or −∞ if all are NaN.

    The number of gains is a multiple of 16.
    """

    def emit(context: Any, code: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        arrays = arrays_of(context, code, signature, values)
        correlations, gains = (Memory(code, array.data) for array in arrays)
        state = floats(-np.inf), _ints(0), _ints(_LANE)
        tops, places, here = (cgutils.alloca_once_value(code, value) for value in state)
        count = arrays[1].nitems
        with cgutils.for_range(code, code.udiv(count, count.type(LANES))) as loop:
            raised = code.fadd(correlations.load(loop.index), floats(ERROR))
            value = code.fmul(raised, gains.load(loop.index))
            higher = code.fcmp_ordered(">", value, code.load(tops))
            code.store(code.select(higher, value, code.load(tops)), tops)
            code.store(code.select(higher, code.load(here), code.load(places)), places)
            code.store(code.add(code.load(here), _ints(LANES)), here)

        name = "llvm.vector.reduce.fmax.v16f32"
        top = call(code, name, FLOATS.element, code.load(tops), fastmath=("nnan",))
        spread = code.insert_element(floats(0), top, _INTS.element(0))
        spread = code.shuffle_vector(spread, spread, _ints(0))
        is_top = code.fcmp_ordered("==", code.load(tops), spread)
        candidates = code.select(is_top, code.load(places), _ints(2**31 - 1))
        place = call(code, "llvm.vector.reduce.smin.v16i32", _INTS.element, candidates)
        return context.make_tuple(code, signature.return_type, [top, place])

    return types.Tuple([types.float32, types.int32])(correlations, gains), emit


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Starts to bring array[index] into the cache. The array may have any element type."""

    def emit(context: Any, code: ir.IRBuilder, signature: Any, values: Any) -> None:
        data = context.make_array(signature.args[0])(context, code, values[0]).data
        address = code.bitcast(code.gep(data, [values[1]]), cgutils.voidptr_t)
        read, keep, as_data = (cgutils.int32_t(flag) for flag in (0, 2, 1))
        call(code, "llvm.prefetch.p0", ir.VoidType(), address, read, keep, as_data)

    return types.void(array, index), emit
