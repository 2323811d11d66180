"""A numba type that holds WIDTH numbers and computes on all of them at once.

It is an LLVM vector, so a kernel written with it is vectorized by construction, and LLVM splits
it into whatever registers the processor has. Each function's Python body says what it does.

numba's disk cache watches only a kernel's own file: after editing this package, delete the
`__pycache__` folders under labsync/models.
"""

import itertools
import operator
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types.misc import VarArg, unliteral
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_jitable, register_model

#: Two 512-bit or four 256-bit registers: enough independent work to hide an instruction's latency.
WIDTH = 16

#: WIDTH numbers inside a kernel; a number or an array when the same function is called in Python.
Lanes: TypeAlias = Any
_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def inline(function: _Function) -> _Function:
    """Let kernels call a function at no cost. Python can still call it."""
    return cast(_Function, register_jitable(forceinline=True, error_model="numpy")(function))


def padded(count: int) -> int:
    """The smallest whole number of vectors' worth of lanes that holds `count`."""
    return -(-count // WIDTH) * WIDTH


class _Vector(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"{element}x{WIDTH}")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _Vector) -> None:
        element = manager.lookup(vector.element).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, WIDTH))


_REALS, _BITS = _Vector(types.float64), _Vector(types.uint64)
_IR_REALS, _IR_BITS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(64), WIDTH)


def _as_vector(context: Any, builder: Any, value: Any, given: Any, wanted: _Vector) -> Any:
    if isinstance(given, _Vector):
        return value
    empty = ir.Constant(context.get_value_type(wanted), ir.Undefined)
    scalar = context.cast(builder, value, given, wanted.element)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _define(function: Any, result_of: Callable[..., Any], lower: Callable[..., Any]) -> None:
    """Teach numba `function`, for those argument types of which `result_of` gives a type."""

    def generic(self: Any, arguments: Any, keywords: Any) -> Any:
        result = result_of(*arguments)
        return None if result is None else result(*map(unliteral, arguments))

    infer_global(function)(type("Typing", (AbstractTemplate,), {"generic": generic}))
    lower_builtin(function, VarArg(types.Any))(lower)


def _lanewise(function: Any, emit: Callable[..., Any], takes: _Vector, gives: _Vector) -> None:
    """Define an operation on vectors, of which all but one argument may be plain numbers."""

    def generic(self: Any, arguments: Any, keywords: Any) -> Any:
        fits = all(a == takes or isinstance(a, types.Number) for a in arguments)
        return gives(*map(unliteral, arguments)) if fits and takes in arguments else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_vector(context, builder, *pair, takes) for pair in pairs))

    infer_global(function)(type("Typing", (AbstractTemplate,), {"generic": generic}))
    either = (takes, types.Number)
    count = emit.__code__.co_argcount - 1
    for kinds in itertools.product(either, repeat=count):
        if takes in kinds:
            lower_builtin(function, *kinds)(lower)


def _instruction(name: str, **options: Any) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, **options)


def _llvm_function(name: str) -> Callable[..., Any]:
    def emit(builder: Any, x: Any) -> Any:
        kind = ir.FunctionType(_IR_REALS, [_IR_REALS])
        full_name = f"llvm.{name}.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), [x])

    return emit


for _operator, _name in (
    (operator.add, "fadd"),
    (operator.sub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
):
    # "contract" permits fused multiply-add and no other liberty.
    _lanewise(_operator, _instruction(_name, flags=["contract"]), _REALS, _REALS)
for _operator, _name in (
    (operator.add, "add"),
    (operator.and_, "and_"),
    (operator.or_, "or_"),
    (operator.xor, "xor"),
    (operator.lshift, "shl"),
    (operator.rshift, "lshr"),
):
    _lanewise(_operator, _instruction(_name), _BITS, _BITS)


def maximum(a: Lanes, b: Lanes) -> Lanes:
    return np.maximum(a, b)


def minimum(a: Lanes, b: Lanes) -> Lanes:
    return np.minimum(a, b)


def where_positive(test: Lanes, yes: Lanes, no: Lanes) -> Lanes:
    return np.where(test > 0, yes, no)


def spread(value: float) -> Lanes:
    """The same number in every lane."""
    return np.full(WIDTH, value)


def sqrt(x: Lanes) -> Lanes:
    return np.sqrt(x)


def floor(x: Lanes) -> Lanes:
    return np.floor(x)


def to_bits(x: Lanes) -> Lanes:
    """The 64 bits of each number, as an unsigned integer."""
    return np.asarray(x, np.float64).view(np.uint64)


def from_bits(bits: Lanes) -> Lanes:
    return np.asarray(bits, np.uint64).view(np.float64)


_lanewise(operator.neg, lambda b, x: b.fneg(x), _REALS, _REALS)
_lanewise(abs, _llvm_function("fabs"), _REALS, _REALS)
_lanewise(sqrt, _llvm_function("sqrt"), _REALS, _REALS)
_lanewise(floor, _llvm_function("floor"), _REALS, _REALS)
_lanewise(maximum, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y), _REALS, _REALS)
_lanewise(minimum, lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y), _REALS, _REALS)
_lanewise(
    where_positive,
    lambda b, test, yes, no: b.select(b.fcmp_ordered(">", test, _IR_REALS(None)), yes, no),
    _REALS,
    _REALS,
)
_lanewise(to_bits, lambda b, x: b.bitcast(x, _IR_BITS), _REALS, _BITS)
_lanewise(from_bits, lambda b, x: b.bitcast(x, _IR_REALS), _BITS, _REALS)


def load(array: Any, index: Any) -> Lanes:
    """WIDTH neighbours along the last axis of a C-ordered array, from `index` on. Unchecked."""
    return array[index[:-1]][index[-1] : index[-1] + WIDTH].copy()


def store(array: Any, index: Any, value: Lanes) -> None:
    """The reverse of `load`. A plain number fills all lanes."""
    array[index[:-1]][index[-1] : index[-1] + WIDTH] = value


def gather(array: Any, offsets: Any, row: int) -> Lanes:
    """array.flat[offsets[row]], where `offsets` is (rows, WIDTH). Unchecked."""
    return array.flat[offsets[row]]


def total(x: Lanes) -> float:
    """The sum over the lanes."""
    return float(np.sum(x))


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, index_kind = signature.args[:2]
    array = context.make_array(kind)(context, builder, values[0])
    parts = zip(cgutils.unpack_tuple(builder, values[1]), index_kind, strict=True)
    index = [context.cast(builder, part, part_kind, types.intp) for part, part_kind in parts]
    first = cgutils.get_item_pointer(context, builder, kind, array, index)
    return builder.bitcast(first, context.get_value_type(_Vector(kind.dtype)).as_pointer())


def _lower_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_pointer(context, builder, signature, values), align=8)


def _lower_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, _, given = signature.args
    value = _as_vector(context, builder, values[2], given, _Vector(array.dtype))
    builder.store(value, _pointer(context, builder, signature, values), align=8)
    return context.get_dummy_value()


def _lower_gather(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    # Single loads, since the gather instruction is slower on many processors.
    array, offsets = (
        context.make_array(signature.args[k])(context, builder, values[k]).data for k in (0, 1)
    )
    row = builder.gep(offsets, [builder.mul(values[2], values[2].type(WIDTH))])
    result = ir.Constant(_IR_REALS, ir.Undefined)
    for lane in map(ir.IntType(32), range(WIDTH)):
        offset = builder.load(builder.gep(row, [lane]))
        result = builder.insert_element(result, builder.load(builder.gep(array, [offset])), lane)
    return result


def _lower_total(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    terms = [builder.extract_element(values[0], ir.IntType(32)(lane)) for lane in range(WIDTH)]
    while len(terms) > 1:
        terms = [builder.fadd(a, b) for a, b in zip(terms[::2], terms[1::2], strict=True)]
    return terms[0]


def _addressable(array: Any, index: Any) -> bool:
    return bool(array.layout == "C" and len(index) == array.ndim)


_define(load, lambda a, i: _Vector(a.dtype) if _addressable(a, i) else None, _lower_load)
_define(store, lambda a, i, _: types.none if _addressable(a, i) else None, _lower_store)
_define(gather, lambda a, o, _: _REALS if a.layout == o.layout == "C" else None, _lower_gather)
_define(total, lambda x: types.float64 if x == _REALS else None, _lower_total)
_define(spread, lambda _: _REALS, lambda c, b, s, v: _as_vector(c, b, v[0], s.args[0], _REALS))
