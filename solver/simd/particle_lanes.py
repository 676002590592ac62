"""Sixteen numbers that numba treats as one, so that a formula moves sixteen particles at once.

`Lanes` hold float32. They take the usual operators, among themselves and with plain numbers, and
`a > b` gives a `Mask` for `where`. LLVM maps them onto whatever vector instructions the processor
has.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16
ROW = 32  # numbers in a row of a table: two cache lines
_BLOCK = 8  # rows and columns that are transposed at a time
_FAST = ("contract",)  # fused multiply-adds, but no reordering: small increments must survive
_INDEX = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)


class Lanes(types.Type):
    """A number for each particle."""


class Mask(types.Type):
    """A truth for each particle."""


LANES, MASK = Lanes("particle lanes"), Mask("particle mask")
register_model(Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))
register_model(Mask)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.VectorType(ir.IntType(1), WIDTH))
)


def aligned(size: int) -> np.ndarray:
    """Zeros that start a pair of cache lines, as loads that straddle one are slow."""
    memory = np.zeros(size + ROW, np.float32)
    return memory[-memory.ctypes.data // 4 % ROW :][:size]


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    indices = ir.Constant(ir.VectorType(_INDEX, len(order)), order)
    return builder.shuffle_vector(first, second, indices)


def _spread(context: Any, builder: Any, value: Any, given: Any) -> Any:
    if given == LANES:
        return value
    empty = ir.Constant(_FLOATS, ir.Undefined)
    number = context.cast(builder, value, given, types.float32)
    return _shuffle(builder, builder.insert_element(empty, number, _INDEX(0)), empty, [0] * WIDTH)


def _define(functions: tuple, result: Any, emit: Callable) -> None:
    def typer(a: Any, b: Any) -> Any:
        fits = LANES in (a, b) and all(isinstance(each, Lanes | types.Number) for each in (a, b))
        return result if fits else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, *pair) for pair in pairs))

    for function in functions:
        type_callable(function)(lambda context: typer)
        for pair in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
            lower_builtin(function, *pair)(lower)


def _arithmetic(name: str) -> Callable:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=_FAST)


_define((operator.add, operator.iadd), LANES, _arithmetic("fadd"))
_define((operator.sub, operator.isub), LANES, _arithmetic("fsub"))
_define((operator.mul, operator.imul), LANES, _arithmetic("fmul"))
_define((operator.truediv,), LANES, _arithmetic("fdiv"))
_define((operator.gt,), MASK, lambda builder, a, b: builder.fcmp_ordered(">", a, b))


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values[1:], signature.args[1:], strict=True)
        return builder.select(values[0], *(_spread(context, builder, *pair) for pair in pairs))

    return LANES(mask, chosen, otherwise), lower


@intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shape, name = ir.FunctionType(_FLOATS, [_FLOATS]), f"llvm.sqrt.v{WIDTH}f32"
        return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), values)

    return LANES(LANES), lower


def _address(context: Any, builder: Any, array: Any, kind: Any, offset: Any, count: int) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(ir.FloatType(), count)
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


@intrinsic
def load(typing: Any, array: Any, offset: Any) -> Any:
    """The sixteen numbers from `offset` on."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, values[0], array, values[1], WIDTH), align=4)

    return LANES(array, types.intp), lower


@intrinsic
def store(typing: Any, array: Any, offset: Any, lanes: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = _address(context, builder, values[0], array, values[1], WIDTH)
        builder.store(values[2], place, align=4)

    return types.void(array, types.intp, LANES), lower


@intrinsic
def prefetch(typing: Any, table: Any, row: Any) -> Any:
    """Start to bring a row of a table into the cache."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        reading_data, wide = (_INDEX(0), _INDEX(3), _INDEX(1)), values[1].type
        for column in (0, ROW // 2):
            offset = builder.add(builder.mul(values[1], wide(ROW)), wide(column))
            place = _address(context, builder, values[0], table, offset, 1)
            builder.call(function, [builder.bitcast(place, cgutils.voidptr_t), *reading_data])

    return types.void(table, types.intp), lower


@intrinsic
def columns(typing: Any, table: Any, rows: Any) -> Any:
    """Each lane's row of a table, column by column.

    Whole rows and one transposition are several times faster than gathers.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers = builder.fptosi(values[1], ir.VectorType(_INDEX, WIDTH))
        starts = [
            builder.mul(builder.zext(number, cgutils.intp_t), cgutils.intp_t(ROW))
            for number in (builder.extract_element(numbers, _INDEX(at)) for at in range(WIDTH))
        ]

        def piece(start: Any, column: int) -> Any:
            offset = builder.add(start, start.type(column))
            place = _address(context, builder, values[0], table, offset, _BLOCK)
            return builder.load(place, align=4)

        joined = []
        for column in range(0, ROW, _BLOCK):
            pieces = [piece(start, column) for start in starts]
            halves = (_transposed(builder, pieces[at : at + _BLOCK]) for at in (0, _BLOCK))
            joined += [
                _shuffle(builder, a, b, [*range(WIDTH)]) for a, b in zip(*halves, strict=True)
            ]
        return context.make_tuple(builder, signature.return_type, joined)

    return types.UniTuple(LANES, ROW)(table, LANES), lower


def _transposed(builder: Any, rows: list) -> list:
    """Eight rows of eight, by the three shuffles that processors have."""

    def paired(rows: list, pairs: list[tuple[int, int]], order: list[int], step: int) -> list:
        orders = order, [lane + step for lane in order]
        return [_shuffle(builder, rows[a], rows[b], each) for a, b in pairs for each in orders]

    rows = paired(rows, [(0, 1), (2, 3), (4, 5), (6, 7)], [0, 8, 1, 9, 4, 12, 5, 13], 2)
    rows = paired(rows, [(0, 2), (1, 3), (4, 6), (5, 7)], [0, 1, 8, 9, 4, 5, 12, 13], 2)
    rows = paired(rows, [(0, 4), (1, 5), (2, 6), (3, 7)], [0, 1, 2, 3, 8, 9, 10, 11], 4)
    return rows[0::2] + rows[1::2]
