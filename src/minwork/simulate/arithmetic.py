"""What the vectorised loops need from the machine: fused products and aligned memory."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba.extending import intrinsic
from numpy.typing import DTypeLike, NDArray

_CACHE_LINE = 64


def _muladd(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c in the precision of `a`, inside a kernel. One instruction where the processor has it.

    Unlike fastmath, this leaves the compiler no choice that could change a bit between two compilations.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        real = arguments[0].type
        function = builder.module.declare_intrinsic("llvm.fmuladd", [real], ir.FunctionType(real, [real] * 3))
        return builder.call(function, arguments)

    return a(a, a, a), emit


muladd: Any = intrinsic(_muladd)


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(shape)
