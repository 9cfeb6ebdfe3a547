"""Ask the processor for memory ahead of its use. Any index is safe, since nothing is read."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_INT = ir.IntType(32)
_FOR_READING, _INTO_ALL_CACHES, _AS_DATA = _INT(0), _INT(3), _INT(1)


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
    shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
    hint = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], shape)
    builder.call(hint, [address, _FOR_READING, _INTO_ALL_CACHES, _AS_DATA])


prefetch: Any = intrinsic(lambda _context, array, index: (types.void(array, index), _generate))
