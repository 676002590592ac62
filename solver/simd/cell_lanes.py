"""A numba type for eight numbers that travel together through vector instructions.

With it a kernel reads as if it handled one cell, and handles eight. Left to itself, the compiler
does not vectorise loops that touch as many arrays as these do.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from . import LANES

_AHEAD = 8  # loads
_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_SINGLES = ir.VectorType(ir.FloatType(), LANES)


class Lanes(types.Type):
    """One double for each cell of a batch."""


class Stack(types.Type):
    """A short array of Lanes: `stack[row]` is all of them, `stack[row, lane]` one number."""


lanes, stack = Lanes("lanes"), Stack("stack")
register_model(Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))
register_model(Stack)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES.as_pointer())
)


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == lanes:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_DOUBLES(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _define_arithmetic(symbols: tuple[Any, Any], instruction: str) -> None:
    @intrinsic
    def compute(typing: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(values, signature.args, strict=True)
            operands = [_spread(context, builder, *pair) for pair in pairs]
            return getattr(builder, instruction)(*operands, flags=("fast",))

        return lanes(left, right), build

    def choose(left: Any, right: Any) -> Any:
        def run(left: Any, right: Any) -> Any:
            return compute(left, right)

        return run if lanes in (left, right) else None

    for symbol in symbols:
        overload(symbol)(choose)


_define_arithmetic((operator.add, operator.iadd), "fadd")
_define_arithmetic((operator.sub, operator.isub), "fsub")
_define_arithmetic((operator.mul, operator.imul), "fmul")


@intrinsic(prefer_literal=True)
def zeros(typing: Any, rows: Any) -> Any:
    """A Stack of zeros that lives as long as the calling function. `rows` is a constant."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        block = ir.ArrayType(_DOUBLES, rows.literal_value)
        memory = cgutils.alloca_once(builder, block)
        builder.store(block(None), memory)
        return builder.bitcast(memory, _DOUBLES.as_pointer())

    return stack(rows), build


def _place(builder: Any, memory: Any, index: Any, index_kind: Any) -> Any:
    if isinstance(index_kind, types.Integer):
        return builder.gep(memory, [index])
    row, lane = cgutils.unpack_tuple(builder, index)
    numbers = builder.bitcast(builder.gep(memory, [row]), ir.DoubleType().as_pointer())
    return builder.gep(numbers, [lane])


@intrinsic
def _get(typing: Any, memory: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_place(builder, values[0], values[1], index))

    return (lanes if isinstance(index, types.Integer) else types.float64)(memory, index), build


@intrinsic
def _set(typing: Any, memory: Any, index: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        whole_row = isinstance(index, types.Integer)
        content = _spread(context, builder, values[2], value) if whole_row else values[2]
        builder.store(content, _place(builder, values[0], values[1], index))

    return types.none(memory, index, value), build


@overload(operator.getitem)
def _getitem(memory: Any, index: Any) -> Any:
    def run(memory: Any, index: Any) -> Any:
        return _get(memory, index)

    return run if memory == stack else None


@overload(operator.setitem)
def _setitem(memory: Any, index: Any, value: Any) -> Any:
    def run(memory: Any, index: Any, value: Any) -> None:
        _set(memory, index, value)

    return run if memory == stack else None


def _singles_at(context: Any, builder: Any, kind: Any, values: Any) -> Any:
    array = context.make_array(kind)(context, builder, values[0])
    pointer = cgutils.get_item_pointer(context, builder, kind, array, values[1:3])
    return builder.bitcast(pointer, _SINGLES.as_pointer())


def _prefetch(builder: Any, place: Any) -> None:
    """A kernel reads up to 42 rows side by side, more than the processor follows by itself."""
    whole, address = ir.IntType(32), ir.IntType(8).as_pointer()
    kind = ir.FunctionType(ir.VoidType(), [address, whole, whole, whole])
    prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(prefetch, [builder.bitcast(place, address), whole(0), whole(3), whole(1)])


@intrinsic
def load(typing: Any, array: Any, row: Any, start: Any) -> Any:
    """`array[row, start : start + LANES]` of a C-ordered float32 array."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = _singles_at(context, builder, array, values)
        _prefetch(builder, builder.gep(place, [ir.IntType(32)(_AHEAD)]))
        return builder.fpext(builder.load(place, align=4), _DOUBLES)

    return (lanes(array, types.intp, types.intp), build) if _holds_singles(array) else None


@intrinsic
def store(typing: Any, array: Any, row: Any, start: Any, value: Any) -> Any:
    """The reverse of `load`."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        singles = builder.fptrunc(values[3], _SINGLES)
        builder.store(singles, _singles_at(context, builder, array, values), align=4)

    signature = types.none(array, types.intp, types.intp, lanes)
    return (signature, build) if _holds_singles(array) else None


def _holds_singles(array: Any) -> bool:
    return bool(array == types.float32[:, ::1])
