"""The compiled steps of the wave bank: filtering, and matching waveforms at every shift.

Sixteen rows of signal are matched at once, one in each lane of a vector. Pooling over time and
over waveforms then never crosses lanes, and the correlations never leave the processor's cache.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from forewave.waveforms._compile import kernel
from forewave.waveforms._fourier import (
    FLOATS,
    LANES,
    Memory,
    aligned,
    arrays_of,
    call,
    floats,
    intrinsic,
)

GROUP = 4
"""This many waveforms share each load of the signal. Their sums still fit in the registers."""
SQUARES, PEAKS, WINS, EXTREMES = range(4)


def decimate(rows: np.ndarray, taps: np.ndarray, step: int) -> np.ndarray:
    """Correlate (..., samples) with `taps` wherever they fit, at every `step`-th sample."""
    flat = _for_kernels(rows).reshape(-1, rows.shape[-1])
    out = np.empty((len(flat), (flat.shape[1] - len(taps)) // step + 1), np.float32)
    _decimate(flat, _for_kernels(taps), step, out)
    return out.reshape(*rows.shape[:-1], -1)


def pooled_sums(rows: np.ndarray, waveforms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sums over the correlations r of rows (n, samples) with waveforms (k, P), at every shift.

    Each row is first divided by its largest magnitude. Returns those divisors (n,), and sums
    (n, 4, k). With m the largest positive r in each stretch of 2 P shifts, these are of r², of m²,
    of r where it is positive and no other waveform's is larger, and of m⁸.
    """
    k, length = waveforms.shape
    padded = np.zeros((GROUP * math.ceil(k / GROUP), length), np.float32)
    padded[:k] = waveforms
    divisors = np.maximum(rows.max(axis=1), -rows.min(axis=1)).astype(np.float32)
    divisors[divisors == 0] = 1
    sums = np.zeros((math.ceil(len(rows) / LANES), 4, len(padded) * LANES))
    lanes = aligned(3 * length, LANES)
    lanes[:] = 0
    scratch = aligned(4, len(padded) * LANES)
    _pool(_for_kernels(rows), divisors, padded, lanes, scratch, sums)
    by_row = sums.reshape(len(sums), 4, -1, LANES).transpose(0, 3, 1, 2)
    return divisors, by_row.reshape(-1, 4, len(padded))[: len(rows), :, :k]


def _for_kernels(values: np.ndarray) -> np.ndarray:
    """Whatever the caller's array, the kernels see one type, and so compile once."""
    view = np.require(values, np.float32, ["C", "A"]).view()
    view.flags.writeable = False
    return view


@kernel
def _decimate(rows: np.ndarray, taps: np.ndarray, step: int, out: np.ndarray) -> None:
    for i in range(len(rows)):
        for t in range(out.shape[1]):
            piece = rows[i, t * step :]
            total = np.float32(0)
            for p in range(len(taps)):
                total += taps[p] * piece[p]
            out[i, t] = total


@kernel
def _pool(
    rows: np.ndarray,
    divisors: np.ndarray,
    waveforms: np.ndarray,
    lanes: np.ndarray,
    scratch: np.ndarray,
    sums: np.ndarray,
) -> None:
    length = waveforms.shape[1]
    shifts = rows.shape[1] - length + 1
    for first in range(0, len(rows), LANES):
        total = sums[first // LANES]
        for start in range(0, shifts, 2 * length):
            count = min(2 * length, shifts - start)
            for lane in range(min(LANES, len(rows) - first)):
                piece = rows[first + lane, start:]
                gain = np.float32(1) / divisors[first + lane]
                for t in range(count + length - 1):
                    lanes[t, lane] = gain * piece[t]
            scratch[:] = 0
            _match(lanes[:count], waveforms, scratch)
            for j in range(scratch.shape[1]):
                square = np.float64(scratch[PEAKS, j]) ** 2
                total[SQUARES, j] += scratch[SQUARES, j]
                total[PEAKS, j] += square
                total[WINS, j] += scratch[WINS, j]
                total[EXTREMES, j] += (square * square) ** 2


@intrinsic
def _match(typing: Any, lanes: Any, waveforms: Any, scratch: Any) -> Any:
    """Pool one stretch into the first three rows of scratch (4, k * LANES). The last holds r.

    `lanes` is (shifts, LANES), and its memory goes on for another P - 1 samples.
    """

    def emit(context: Any, code: ir.IRBuilder, signature: Any, values: Any) -> None:
        lanes, waveforms, scratch = arrays_of(context, code, signature, values)
        shifts = cgutils.unpack_tuple(code, lanes.shape)[0]
        k, length = cgutils.unpack_tuple(code, waveforms.shape)
        number = k.type
        signal = Memory(code, lanes.data)
        pools = Memory(code, scratch.data)

        def place(row: int, waveform: ir.Value) -> ir.Value:
            return pools.address(code.add(code.mul(k, number(row)), waveform))

        def larger(a: ir.Value, b: ir.Value) -> ir.Value:
            return call(code, "llvm.maxnum.v16f32", FLOATS, a, b, fastmath=("nnan", "nsz"))

        def add_product(total: ir.Value, a: ir.Value, b: ir.Value) -> None:
            product = code.fmul(a, b, flags=("contract",))
            added = code.fadd(code.load(total, align=4), product, flags=("contract",))
            code.store(added, total, align=4)

        def weight(waveform: ir.Value, tap: ir.Value) -> ir.Value:
            index = code.add(code.mul(waveform, length), tap)
            value = code.load(code.gep(waveforms.data, [index]))
            first = code.insert_element(floats(0), value, cgutils.int32_t(0))
            return code.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))

        best, *totals = (cgutils.alloca_once(code, FLOATS) for _ in range(1 + GROUP))
        with cgutils.for_range(code, shifts) as shift:
            code.store(floats(0), best)
            with cgutils.for_range_slice(code, number(0), k, number(GROUP)) as (first, _):
                group = [code.add(first, number(i)) for i in range(GROUP)]
                for total in totals:
                    code.store(floats(0), total)
                with cgutils.for_range(code, length) as tap:
                    sample = signal.load(code.add(shift.index, tap.index))
                    for total, waveform in zip(totals, group, strict=True):
                        add_product(total, sample, weight(waveform, tap.index))
                for total, waveform in zip(totals, group, strict=True):
                    r = code.load(total)
                    peak = place(PEAKS, waveform)
                    add_product(place(SQUARES, waveform), r, r)
                    code.store(larger(r, code.load(peak, align=4)), peak, align=4)
                    code.store(larger(r, code.load(best)), best)
                    code.store(r, place(3, waveform), align=4)
            with cgutils.for_range(code, k) as waveform:
                r = code.load(place(3, waveform.index), align=4)
                won = code.select(code.fcmp_ordered(">=", r, code.load(best)), r, floats(0))
                add_product(place(WINS, waveform.index), won, floats(1))

    return types.void(lanes, waveforms, scratch), emit
