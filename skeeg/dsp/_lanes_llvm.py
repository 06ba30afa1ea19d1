"""Teach numba the vectors of `_lanes`. LLVM splits them to fit whatever registers there are."""

import itertools
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from skeeg.dsp import _lanes
from skeeg.dsp._lanes import LANES

_INDEX = ir.IntType(32)
_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)


class _VectorType(types.Type):
    """The type of a vector or a mask."""


VECTOR, MASK = _VectorType("skeeg.vector"), _VectorType("skeeg.mask")


@register_model(_VectorType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        bits = ir.VectorType(ir.IntType(1), LANES)
        super().__init__(manager, kind, _DOUBLES if kind == VECTOR else bits)


def _define(func: Any, result: Any, kinds: list[Any], emit: Callable[..., Any]) -> None:
    """Compile ``func`` as ``emit(builder, *values)``. A number may stand for a vector."""

    def suits(given: Any, kind: Any) -> bool:
        if kind is types.Array:
            return isinstance(given, kind) and given.dtype == types.float64 and given.layout == "C"
        return given == kind or (kind != MASK and isinstance(given, types.Number))

    # Operators on plain numbers stay numba's own.
    is_ours = func.__module__ == _lanes.__name__

    def check(*given: Any) -> Any:
        claimed = is_ours or VECTOR in given or MASK in given
        return result if claimed and all(map(suits, given, kinds)) else None

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = []
        for value, given, kind in zip(args, signature.args, kinds, strict=True):
            if kind is types.Array:
                value = context.make_array(given)(context, builder, value).data
            elif kind == VECTOR and given != VECTOR:
                value = _splat(builder, context.cast(builder, value, given, types.float64))
            else:
                value = context.cast(builder, value, given, kind)
            values.append(value)
        emitted = emit(builder, *values)
        return context.get_dummy_value() if result == types.none else emitted

    # numba reads the number of arguments from the signature.
    checks: Any = [lambda a: check(a), lambda a, b: check(a, b), lambda a, b, c: check(a, b, c)]
    type_callable(func)(lambda context: checks[len(kinds) - 1])
    options = [[kind, types.Number] if kind == VECTOR else [kind] for kind in kinds]
    for given in itertools.product(*options):
        if is_ours or VECTOR in given or MASK in given:
            patterns = [types.Integer if kind == types.intp else kind for kind in given]
            lower_builtin(func, *patterns)(lower)


def _shuffle(builder: Any, values: Any, lanes: list[int]) -> Any:
    order = ir.Constant(ir.VectorType(_INDEX, len(lanes)), lanes)
    return builder.shuffle_vector(values, values, order)


def _splat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_DOUBLES(None), value, _INDEX(0))
    return _shuffle(builder, first, [0] * LANES)


def _address(builder: Any, data: Any, start: Any) -> Any:
    return builder.bitcast(builder.gep(data, [start]), _DOUBLES.as_pointer())


def _intrinsic(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        full_name = f"llvm.{name}.v{LANES}f64"
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(values))
        func = builder.module.globals.get(full_name) or ir.Function(builder.module, kind, full_name)
        return builder.call(func, values)

    return emit


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _total(builder: Any, values: Any) -> Any:
    while (size := values.type.count) > 1:
        halves = (list(range(start, start + size // 2)) for start in (0, size // 2))
        values = builder.fadd(*(_shuffle(builder, values, half) for half in halves))
    return builder.extract_element(values, _INDEX(0))


def _bits(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.bitcast(mask, ir.IntType(LANES)), ir.IntType(64))


def _load(builder: Any, data: Any, start: Any) -> Any:
    return builder.load(_address(builder, data, start), align=8)


def _store(builder: Any, data: Any, start: Any, values: Any) -> None:
    builder.store(values, _address(builder, data, start), align=8)


def _define_all() -> None:
    build = ir.IRBuilder
    arithmetic = {"add": build.fadd, "sub": build.fsub, "mul": build.fmul, "truediv": build.fdiv}
    for name, emit in arithmetic.items():
        for func in (getattr(operator, name), getattr(operator, f"i{name}")):
            _define(func, VECTOR, [VECTOR, VECTOR], emit)
    for name, symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
        _define(getattr(operator, name), MASK, [VECTOR, VECTOR], _comparison(symbol))
    _define(operator.and_, MASK, [MASK, MASK], build.and_)
    _define(operator.or_, MASK, [MASK, MASK], build.or_)
    _define(abs, VECTOR, [VECTOR], _intrinsic("fabs"))
    _define(_lanes.splat, VECTOR, [VECTOR], lambda builder, values: values)
    _define(_lanes.load, VECTOR, [types.Array, types.intp], _load)
    _define(_lanes.store, types.none, [types.Array, types.intp, VECTOR], _store)
    _define(_lanes.lane, types.float64, [VECTOR, types.intp], build.extract_element)
    _define(_lanes.fma, VECTOR, [VECTOR] * 3, _intrinsic("fmuladd"))
    _define(_lanes.sqrt, VECTOR, [VECTOR], _intrinsic("sqrt"))
    _define(_lanes.where, VECTOR, [MASK, VECTOR, VECTOR], build.select)
    _define(_lanes.total, types.float64, [VECTOR], _total)
    _define(_lanes.bits, types.int64, [MASK], _bits)
    _define(_lanes.count_bits, types.int64, [types.intp], build.ctpop)


_define_all()
