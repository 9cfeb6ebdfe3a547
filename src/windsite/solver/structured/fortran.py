"""Call scipy's BLAS and LAPACK from compiled code, in a way that numba can cache.

The routines are linked by name, so no address of this process ends up in the cache.
"""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

# Fortran sees a row-major array as its transpose, so a lower triangle here is "U" there.
NO, YES, UPPER = map(ord, "NTU")


def _routine(library: str, name: str) -> Any:
    """A function of one tuple: arrays pass their data, and numbers a pointer to a copy."""
    symbol = f"windsite_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointers = []
        values = cgutils.unpack_tuple(builder, arguments[0])
        for kind, value in zip(signature.args[0], values, strict=True):
            if isinstance(kind, types.Array):
                pointer = context.make_array(kind)(context, builder, value).data
            else:
                if isinstance(kind, types.Integer):
                    value = context.cast(builder, value, kind, types.int32)
                pointer = cgutils.alloca_once_value(builder, value)
            pointers.append(builder.bitcast(pointer, cgutils.voidptr_t))
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        builder.call(cgutils.get_or_insert_function(builder.module, shape, symbol), pointers)

    @intrinsic
    def call(_context: Any, arguments: Any) -> Any:
        return types.void(arguments), generate

    return call


gemm, syrk = (_routine("blas", name) for name in ("dgemm", "dsyrk"))
potrf, lauum = (_routine("lapack", name) for name in ("dpotrf", "dlauum"))
