"""Several numbers that numba treats as one, so that a formula moves as many particles at once.

`Lanes` hold float32. They take the usual operators, among themselves and with plain numbers, and
`a > b` gives a `Mask` for `where`. LLVM maps them onto whatever vector instructions the processor
has. No result depends on their number.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

# More than fit in one register would spill to memory.
WIDTH = 16 if binding.get_host_cpu_features().get("avx512f") else 8
ROW = 32  # numbers in a row of a table: two cache lines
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
    """The numbers from `offset` on."""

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
def copy_columns(typing: Any, table: Any, rows: Any, array: Any, offset: Any, stride: Any) -> Any:
    """Store each lane's row of a table, column by column and `stride` apart.

    Loading four columns of each row, and transposing them, is several times faster than gathers.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers = builder.fptosi(values[1], ir.VectorType(_INDEX, WIDTH))
        starts = [
            builder.mul(builder.zext(number, cgutils.intp_t), cgutils.intp_t(ROW))
            for number in (builder.extract_element(numbers, _INDEX(at)) for at in range(WIDTH))
        ]

        def joined(starts: list, column: int) -> Any:
            if len(starts) > 1:
                half = len(starts) // 2
                parts = joined(starts[:half], column), joined(starts[half:], column)
                return _shuffle(builder, *parts, [*range(8 * half)])
            first = builder.add(starts[0], cgutils.intp_t(column))
            return builder.load(_address(context, builder, values[0], table, first, 4), align=4)

        at = values[3]
        for column in range(0, ROW, 4):
            for lanes in _transposed(builder, [joined(starts[row::4], column) for row in range(4)]):
                builder.store(lanes, _address(context, builder, values[2], array, at, WIDTH), 4)
                at = builder.add(at, values[4])

    return types.void(table, LANES, array, types.intp, types.intp), lower


def _transposed(builder: Any, rows: list) -> list:
    """Each block of four by four, by the two shuffles that processors have."""

    def paired(rows: list, pairs: list[tuple[int, int]], order: list[int]) -> list:
        low = [block + lane for block in range(0, WIDTH, 4) for lane in order]
        orders = low, [lane + 2 for lane in low]
        return [_shuffle(builder, rows[a], rows[b], each) for a, b in pairs for each in orders]

    rows = paired(rows, [(0, 1), (2, 3)], [0, WIDTH, 1, WIDTH + 1])
    return paired(rows, [(0, 2), (1, 3)], [0, 1, WIDTH, WIDTH + 1])
