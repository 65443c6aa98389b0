"""The model's dataclasses as JSON, and back."""

import dataclasses
import math
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")


def pack(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {field.name: pack(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, dict):
        return {key: pack(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if np.isfinite(value).all() else pack(value.tolist())
    if isinstance(value, list | tuple):
        return [pack(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value  # JSON has no infinity


def unpack(kind: type[T], packed: Any) -> T:
    return _unpack(kind, packed)


def _unpack(kind: Any, packed: Any) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if packed is None:
        return None
    if origin in (Union, UnionType):
        return _unpack(next(each for each in arguments if each is not NoneType), packed)
    if origin is np.ndarray:
        return np.array(packed, dtype=get_args(arguments[1])[0])
    if origin is NDArray:  # from numpy 2.5, the alias no longer stands for np.ndarray
        return np.array(packed, dtype=arguments[0])
    if origin is dict:
        return {key: _unpack(arguments[1], item) for key, item in packed.items()}
    if origin is tuple:
        return tuple(_unpack(arguments[0], item) for item in packed)
    if dataclasses.is_dataclass(kind):
        hints = get_type_hints(kind)
        return kind(**{name: _unpack(hints[name], item) for name, item in packed.items()})  # type: ignore[operator]
    return kind(packed)
