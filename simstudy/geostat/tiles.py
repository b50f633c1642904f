"""A product of small matrices whose sums stay in the processor's vector registers.

BLAS first copies its operands into blocks, which at a few hundred rows costs about as much as the
arithmetic. numba does not keep a tile of sums in registers by itself, so this one loop is in LLVM.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, codegen
from numba.extending import intrinsic

_LANES = 8 if "+avx512f" in codegen.get_host_cpu_features() else 4
_VECTORS = 3  # With four rows, the sums and their operands just fill AVX2's 16 registers.
HEIGHT, WIDTH = 4, _LANES * _VECTORS


@intrinsic  # type: ignore[untyped-decorator]
def multiply_tile(typer: Any, a: Any, b: Any, row: Any, column: Any, out: Any) -> Any:
    """out[i, column + j] = Σ a[k, row + i] × b[k, column + j], over k < row.

    That is for i < HEIGHT and j < WIDTH. The matrices are C-ordered, and no bound is checked.
    """
    matrix, index = numba.float64[:, ::1], numba.intp
    return numba.void(matrix, matrix, index, index, matrix), _emit


def _emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    a, b, row, column, out = arguments
    vector, whole = ir.VectorType(ir.DoubleType(), _LANES), row.type
    first_lane = ir.Constant(ir.VectorType(ir.IntType(32), _LANES), None)
    multiply_add = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{_LANES}f64"
    )

    def place(matrix: Any, i: Any, j: Any, ahead: int) -> Any:
        array = context.make_array(signature.args[0])(context, builder, matrix)
        start = builder.add(builder.mul(i, builder.extract_value(array.shape, 1)), j)
        return builder.gep(builder.gep(array.data, [start]), [whole(ahead)])

    def lanes(matrix: Any, i: Any, part: int) -> Any:
        return builder.bitcast(place(matrix, i, column, part * _LANES), vector.as_pointer())

    sums = [
        [cgutils.alloca_once_value(builder, vector(None)) for _ in range(_VECTORS)]
        for _ in range(HEIGHT)
    ]
    with cgutils.for_range(builder, row) as loop:
        parts = [builder.load(lanes(b, loop.index, part), align=8) for part in range(_VECTORS)]
        for i, totals in enumerate(sums):
            factor = builder.load(place(a, loop.index, row, i))
            spread = builder.insert_element(vector(None), factor, whole(0))
            spread = builder.shuffle_vector(spread, spread, first_lane)
            for part, total in zip(parts, totals, strict=True):
                builder.store(
                    builder.call(multiply_add, [spread, part, builder.load(total)]), total
                )
    for i, totals in enumerate(sums):
        for part, total in enumerate(totals):
            builder.store(builder.load(total), lanes(out, whole(i), part), align=8)
