"""Short runs of numbers that stay in the processor's vector registers, for compiled code.

numba vectorises a sum only if it may reorder it, and ends each loop one number at a time. At a few
hundred numbers that costs more than the arithmetic. `Lanes` holds `WIDTH` numbers, takes + − × /
with other lanes or with one number, and fixes the order of every sum.
"""

import operator
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, codegen
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16 if "+avx512f" in codegen.get_host_cpu_features() else 8
"""Two registers. With four such sums under way, no addition waits on the one before."""
Lanes = Any

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INT = ir.IntType(32)


class _LanesType(numba.types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


@intrinsic
def spread(typer: Any, number: Any) -> Any:
    """The number in every lane."""
    return _LANES(numba.float64), lambda context, builder, _, given: _spread(builder, *given)


@intrinsic
def load(typer: Any, array: Any, start: Any, count: Any) -> Any:
    """From `start` of a flattened C-ordered array. Lanes past `count` are 0, and are not read."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        place = _place(context, builder, signature, given)
        lanes = cgutils.alloca_once(builder, _VECTOR)
        with builder.if_else(_is_whole(builder, given[2])) as (whole, part):
            with whole:
                builder.store(builder.load(place, align=8), lanes)
            with part:
                operands = [place, _INT(8), _first(builder, given[2]), _VECTOR(None)]
                builder.store(_masked(builder, "load", _VECTOR, operands), lanes)
        return builder.load(lanes)

    return (_LANES(array, numba.intp, numba.intp), emit) if _is_plain(array) else None


@intrinsic
def store(typer: Any, array: Any, start: Any, count: Any, lanes: Any) -> Any:
    """The reverse of `load`."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> None:
        place = _place(context, builder, signature, given)
        with builder.if_else(_is_whole(builder, given[2])) as (whole, part):
            with whole:
                builder.store(given[3], place, align=8)
            with part:
                operands = [given[3], place, _INT(8), _first(builder, given[2])]
                _masked(builder, "store", ir.VoidType(), operands)

    return (numba.void(array, numba.intp, numba.intp, _LANES), emit) if _is_plain(array) else None


@intrinsic
def lane(typer: Any, lanes: Any, index: Any) -> Any:
    """The number in one lane."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.extract_element(*given)

    return numba.float64(_LANES, numba.intp), emit


@intrinsic
def total(typer: Any, lanes: Any) -> Any:
    """The sum of the lanes, by halves."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        (sums,) = given
        while half := sums.type.count // 2:
            low, high = (
                builder.shuffle_vector(sums, sums, _indices(range(start, start + half)))
                for start in (0, half)
            )
            sums = builder.fadd(low, high)
        return builder.extract_element(sums, _INT(0))

    return numba.float64(_LANES), emit


@intrinsic
def root(typer: Any, lanes: Any) -> Any:
    """The square root of each lane."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        kind, name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.sqrt.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), given)

    return _LANES(_LANES), emit


@intrinsic
def pick(typer: Any, tables: Any, which: Any, lanes: Any, shift: Any, first: Any) -> Any:
    """The 8 columns of one of the tables, with in each lane the row that its bits pick.

    The row is the bits shifted right, less `first`, or else the nearest row that there is.
    """

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        tables, which, lanes, shift, first = given
        array = context.make_array(signature.args[0])(context, builder, tables)
        length = builder.extract_value(array.shape, 1)
        last = _spread(builder, builder.sub(length, length.type(1)))
        leading = builder.ashr(builder.bitcast(lanes, last.type), _spread(builder, shift))
        rows = builder.sub(leading, _spread(builder, first))
        for sign, limit in (("<", last.type(None)), (">", last)):
            rows = builder.select(builder.icmp_signed(sign, rows, limit), limit, rows)
        data = builder.bitcast(array.data, ir.VectorType(ir.DoubleType(), 8).as_pointer())
        data = builder.gep(data, [builder.mul(which, length)])
        places = [builder.gep(data, [builder.extract_element(rows, _INT(k))]) for k in range(WIDTH)]
        loaded = [builder.load(place, align=8) for place in places]
        halves = _transposed(builder, loaded[:8]), _transposed(builder, loaded[-8:])
        columns = [
            builder.shuffle_vector(*own, _indices(range(WIDTH)))
            for own in zip(*halves, strict=True)
        ]
        return context.make_tuple(builder, signature.return_type, columns)

    return numba.types.UniTuple(_LANES, 8)(
        tables, numba.int64, _LANES, numba.int64, numba.int64
    ), emit


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """Eight rows of eight, by swapping blocks of side 1, 2 and 4 across the diagonal."""
    for side in (1, 2, 4):
        upper = _indices([8 + k - side if k & side else k for k in range(8)])
        lower = _indices([8 + k if k & side else k + side for k in range(8)])
        rows = [
            builder.shuffle_vector(rows[i & ~side], rows[i | side], lower if i & side else upper)
            for i in range(8)
        ]
    return rows


def _define(symbol: Any, instruction: str) -> None:
    operands = [(_LANES, _LANES), (_LANES, numba.float64), (numba.float64, _LANES)]

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        a, b = (value if value.type == _VECTOR else _spread(builder, value) for value in given)
        return getattr(builder, instruction)(a, b, flags=["contract"])  # a × b + c is one step.

    type_callable(symbol)(lambda _: lambda a, b: _LANES if (a, b) in operands else None)
    for pair in operands:
        lower_builtin(symbol, *pair)(emit)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)


def _is_plain(array: Any) -> bool:
    return bool(array.dtype == numba.float64 and array.layout == "C")


def _indices(numbers: Any) -> Any:
    return ir.VectorType(_INT, len(numbers))([_INT(number) for number in numbers])


def _spread(builder: Any, value: Any) -> Any:
    one = builder.insert_element(ir.VectorType(value.type, WIDTH)(None), value, _INT(0))
    return builder.shuffle_vector(one, one, _indices([0] * WIDTH))


def _place(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, given[0])
    return builder.bitcast(builder.gep(array.data, [given[1]]), _VECTOR.as_pointer())


def _is_whole(builder: Any, count: Any) -> Any:
    return builder.icmp_signed(">=", count, count.type(WIDTH))


def _first(builder: Any, count: Any) -> Any:
    limit = _spread(builder, builder.trunc(count, _INT))
    return builder.icmp_signed("<", _indices(range(WIDTH)), limit)


def _masked(builder: Any, access: str, result: Any, operands: list[Any]) -> Any:
    kind = ir.FunctionType(result, [operand.type for operand in operands])
    name = f"llvm.masked.{access}.v{WIDTH}f64.p0"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), operands)
