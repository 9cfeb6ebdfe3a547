"""Vectors of floats as plain values in compiled code. LLVM maps them to the registers there are.

`load` and `store` check no index. With one index less than the array has axes, the last axis is
the vector. With a full index, the vector starts at that element.
"""

from __future__ import annotations

import hashlib
import operator
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, extending, njit, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 8
"""The steps of a tile, which are worked on together."""
PANEL = 32
"""The columns of a dense matrix that are worked on together."""
_FEATURES = getattr(config, "CPU_FEATURES", None)
MANY_REGISTERS = "+avx512f" in (get_host_cpu_features() if _FEATURES is None else _FEATURES)

intrinsic: Any = extending.intrinsic
_INT = ir.IntType(32)
_FAST = ("contract", "nsz")
# Kernels allocate nothing, so they do without numba's reference counts.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_NEVER_COMPILED = ("active_set", "interior_point", "newton", "omitted_stores")
_FILES = sorted(Path(__file__).parent.glob("*.py"))
_SOURCES = b"".join(path.read_bytes() for path in _FILES if path.stem not in _NEVER_COMPILED)
_INNER: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}

routine: Any = njit(**_INNER)
"""Compiles a function that only other compiled functions call."""
inlined: Any = njit(forceinline=True, **_INNER)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and keep the result on disk."""
    try:
        compiled: Any = njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder can be written, so every process compiles
        return njit(nogil=True, **_OPTIONS)(function)
    # numba watches the kernel's own file, and would miss a change to a routine that it calls.
    compiled._cache._cache_file._source_stamp = hashlib.sha256(_SOURCES).digest()
    return compiled


def routine_for(*kinds: Any) -> Any:
    """A routine that is compiled once, for these types, and not for each layout and constant."""

    def decorate(function: Callable[..., Any]) -> Any:
        compiled = routine(function)
        for_any_types = compiled.get_call_template
        compiled.get_call_template = lambda _given, keywords: for_any_types(kinds, keywords)
        return compiled

    return decorate


def zeros(*shape: int) -> np.ndarray:
    """An array that starts on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape))
    room = np.zeros(size + LANES)
    start = -room.ctypes.data % 64 // 8
    return room[start : start + size].reshape(shape)


def round_up(count: int, multiple: int = LANES) -> int:
    return -(-count // multiple) * multiple


class Vector(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Vector({width})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.DoubleType(), kind.width))


def _mask(places: list[int]) -> ir.Constant:
    return ir.Constant(ir.VectorType(_INT, len(places)), places)


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, width: int) -> Any:
    if isinstance(kind, Vector):
        return value
    blank = ir.Constant(ir.VectorType(ir.DoubleType(), width), None)
    one = builder.insert_element(blank, context.cast(builder, value, kind, types.float64), _INT(0))
    return builder.shuffle_vector(one, blank, _mask([0] * width))


def _elementwise(emit: Callable[..., Any], result: Vector) -> Any:
    """Code for `emit(builder, *vectors)`. A number stands for a vector full of it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_vector(context, builder, *pair, result.width) for pair in pairs))

    return generate


def _define(function: Any, emit: Callable[..., Any]) -> None:
    def result(a: Any, b: Any) -> Vector | None:
        return next((kind for kind in (a, b) if isinstance(kind, Vector)), None)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _elementwise(emit, signature.return_type)(context, builder, signature, values)

    type_callable(function)(lambda _context: result)
    for kinds in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(function, *kinds)(generate)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=_FAST)


def _choice(test: str) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return builder.select(builder.fcmp_ordered(test, a, b), a, b)

    return intrinsic(lambda _context, a, b: (a(a, b), _elementwise(emit, a)))


for _name, _code in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _prefix in ("", "i"):
        _define(getattr(operator, _prefix + _name), _arithmetic(_code))
minimum, maximum = _choice("<"), _choice(">")


def _filler(width: int) -> Any:
    kind = Vector(width)
    return intrinsic(lambda _context, number: (kind(number), _elementwise(lambda _, v: v, kind)))


lanes, half_panel, panel = _filler(LANES), _filler(PANEL // 2), _filler(PANEL)


@intrinsic
def if_positive(_context: Any, test: Any, then: Any, otherwise: Any) -> Any:
    def emit(builder: Any, test: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", test, test.type(None)), then, otherwise)

    return test(test, then, otherwise), _elementwise(emit, test)


@intrinsic
def any_negative(_context: Any, vector: Any) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        bits = ir.IntType(vector.width)
        signs = builder.bitcast(builder.fcmp_ordered("<", value, value.type(None)), bits)
        return builder.icmp_unsigned("!=", signs, bits(0))

    return types.boolean(vector), _elementwise(emit, vector)


@intrinsic
def total(_context: Any, vector: Any) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        while half := value.type.count // 2:
            halves = (_mask(list(range(start, start + half))) for start in (0, half))
            value = builder.fadd(*(builder.shuffle_vector(value, value, m) for m in halves))
        return builder.extract_element(value, _INT(0))

    return types.float64(vector), _elementwise(emit, vector)


@intrinsic
def lane_of(_context: Any, vector: Any, lane: Any) -> Any:
    return types.float64(vector, lane), lambda _c, builder, _s, v: builder.extract_element(*v)


def _address(context: Any, builder: Any, signature: Any, values: Any, width: int) -> Any:
    """Of the vector that the last two arguments, an array and an index, point at."""
    kind, index_kinds = signature.args[-2:]
    array = context.make_array(kind)(context, builder, values[-2])
    given = zip(cgutils.unpack_tuple(builder, values[-1]), index_kinds, strict=True)
    index = [context.cast(builder, *pair, types.intp) for pair in given]
    strides = cgutils.unpack_tuple(builder, array.strides)
    strides[len(index) - 1] = cgutils.intp_t(8 if len(index) == kind.ndim else 8 * width)
    pointer = builder.bitcast(array.data, cgutils.voidptr_t)
    for position, stride in zip(index, strides, strict=False):
        pointer = builder.gep(pointer, [builder.mul(position, stride)])
    return builder.bitcast(pointer, ir.VectorType(ir.DoubleType(), width).as_pointer())


def _loader(width: int) -> Any:
    return lambda c, builder, s, v: builder.load(_address(c, builder, s, v, width), align=8)


@intrinsic
def load(_context: Any, array: Any, *index: Any) -> Any:
    return Vector(LANES)(array, types.StarArgTuple.from_types(index)), _loader(LANES)


@intrinsic
def load_like(_context: Any, like: Any, array: Any, *index: Any) -> Any:
    return like(like, array, types.StarArgTuple.from_types(index)), _loader(like.width)


@intrinsic
def get(_context: Any, array: Any, *index: Any) -> Any:
    """One element, without numba's test for a negative index."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(_loader(1)(context, builder, signature, values), _INT(0))

    return types.float64(array, types.StarArgTuple.from_types(index)), generate


@intrinsic
def store(_context: Any, vector: Any, array: Any, *index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature, values, vector.width)
        builder.store(values[0], address, align=8)

    return types.void(vector, array, types.StarArgTuple.from_types(index)), generate


@intrinsic
def fetch(_context: Any, array: Any, *index: Any) -> Any:
    """Ask memory for a vector that `load` will soon need. The index may lie outside the array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
        prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        address = _address(context, builder, signature, values, LANES)
        for_reading, into_second_cache, of_data = _INT(0), _INT(2), _INT(1)
        pointer = builder.bitcast(address, cgutils.voidptr_t)
        builder.call(prefetch, [pointer, for_reading, into_second_cache, of_data])

    return types.void(array, types.StarArgTuple.from_types(index)), generate


@intrinsic
def load_turned(_context: Any, array: Any, *index: Any) -> Any:
    """The columns of the square of LANES rows whose first element is array[index]."""
    result = types.UniTuple(Vector(LANES), LANES)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = _address(context, builder, signature, values, LANES)
        strides = context.make_array(array)(context, builder, values[0]).strides
        stride = builder.extract_value(strides, array.ndim - 2)
        offsets = (builder.mul(stride, cgutils.intp_t(row)) for row in range(LANES))
        rows = [builder.load(cgutils.pointer_add(builder, first, at), align=8) for at in offsets]
        for bit in (1, 2, 4):
            low = _mask([j - bit + LANES if j & bit else j for j in range(LANES)])
            high = _mask([j + LANES if j & bit else j + bit for j in range(LANES)])
            rows = [
                builder.shuffle_vector(rows[i & ~bit], rows[i | bit], high if i & bit else low)
                for i in range(LANES)
            ]
        return context.make_tuple(builder, result, rows)

    return result(array, types.StarArgTuple.from_types(index)), generate
