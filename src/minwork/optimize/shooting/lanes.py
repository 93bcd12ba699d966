"""Eight floats as one number, so that a kernel written for one segment works on eight at once.

LLVM does not vectorise across the short loops of small matrices by itself. It does map an explicit vector
onto whatever registers the processor has, and each lane is rounded as the scalar operation would be.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model
from numba.np.arrayobj import populate_array

LANES = 8
_SCRATCH = 16
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)

# An intrinsic is called without its first argument, the typing context, which mypy cannot follow.
intrinsic: Any = extending.intrinsic


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = LanesType()
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _widened(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments as vectors, with a plain number repeated in every lane."""
    vectors = []
    for value, kind in zip(arguments, signature.args, strict=True):
        if kind != _LANES:
            number = context.cast(builder, value, kind, types.float64)
            first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
            value = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))
        vectors.append(value)
    return vectors


def _call(builder: Any, name: str, vectors: list[Any]) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(vectors))
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"{name}.v{LANES}f64"), vectors)


def _lanewise(emit: Callable[..., Any], *kinds: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *_widened(context, builder, signature, arguments))

    return _LANES(*kinds), generate


def _define(operation: Any, in_place: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        return _lanewise(lambda builder, x, y: getattr(builder, instruction)(x, y), left, right)

    def choose(left: Any, right: Any) -> Any:
        def implementation(left: Any, right: Any) -> Any:
            return apply(left, right)

        return implementation if _LANES in (left, right) else None

    overload(operation)(choose)
    overload(in_place)(choose)


_define(operator.add, operator.iadd, "fadd")
_define(operator.sub, operator.isub, "fsub")
_define(operator.mul, operator.imul, "fmul")
_define(operator.truediv, operator.itruediv, "fdiv")


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """The number in every lane."""
    return _lanewise(lambda builder, x: x, number)


@intrinsic
def fma(_: Any, left: Any, right: Any, addend: Any) -> Any:
    """left·right + addend, in one instruction where the processor has it."""
    return _lanewise(
        lambda builder, *vectors: _call(builder, "llvm.fmuladd", list(vectors)), left, right, addend
    )


@intrinsic
def magnitude(_: Any, number: Any) -> Any:
    return _lanewise(lambda builder, x: _call(builder, "llvm.fabs", [x]), number)


def _array(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    strides = [context.get_constant(types.intp, 8 * LANES)]
    for extent in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], extent))
    array = context.make_array(kind)(context, builder)
    data = builder.bitcast(data, _VECTOR.as_pointer())
    populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()


@intrinsic
def lanes(_: Any, field: Any) -> Any:
    """A view of a record's float array whose last index counts groups of eight."""
    kind = types.Array(_LANES, field.ndim, "C", aligned=False)
    shape = (*field.shape[:-1], field.shape[-1] // LANES)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(field)(context, builder, arguments[0]).data
        return _array(context, builder, kind, data, [context.get_constant(types.intp, n) for n in shape])

    return kind(field), generate


@intrinsic
def scratch(_: Any) -> Any:
    """Sixteen numbers of eight lanes on the caller's stack, which LLVM can keep in registers."""
    kind = types.Array(_LANES, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = cgutils.alloca_once(builder, ir.ArrayType(_VECTOR, _SCRATCH))
        return _array(context, builder, kind, data, [context.get_constant(types.intp, _SCRATCH)])

    return kind(), generate
