"""What a public function does about a wrong argument: it says what is wanted, going by its annotations."""

import collections.abc
import inspect
import reprlib
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from functools import cache, wraps
from numbers import Integral
from os import PathLike
from types import NoneType, UnionType
from typing import Any, NamedTuple, TypeVar, Union, cast, get_args, get_origin, get_type_hints

from rvm_hpc.errors import ArgumentError

F = TypeVar("F", bound=Callable[..., Any])


class _Kind(NamedTuple):
    words: str
    fits: Callable[[Any], bool]


def _scalar(value: Any) -> Any:
    """NumPy's and xarray's scalars count as Python's."""
    return value.item() if getattr(value, "shape", None) == () and hasattr(value, "item") else value


def _is_number(value: Any) -> bool:
    value = _scalar(value)
    is_real = hasattr(value, "__float__") and not hasattr(value, "shape") and not isinstance(value, bool)
    return is_real and value == value


_KINDS = {
    bool: _Kind("True or False", lambda value: isinstance(_scalar(value), int) and value in (0, 1)),
    int: _Kind("a whole number", lambda value: isinstance(_scalar(value), Integral) and _is_number(value)),
    float: _Kind("a number", _is_number),
    str: _Kind("text", lambda value: isinstance(_scalar(value), str) and "\0" not in _scalar(value)),
    NoneType: _Kind("None", lambda value: value is None),
    collections.abc.Callable: _Kind("a function", callable),
}
_WORDS = {
    PathLike.__name__: "a path",
    "Mapping": "a dictionary",
    "Dataset": "a history",
    "Live": "a Simulation",
    "Result": "the result of a run",
}


def _kind(annotation: Any) -> _Kind:
    origin, parts = get_origin(annotation) or annotation, get_args(annotation)
    if origin in (Union, UnionType):
        kinds = [_kind(part) for part in parts]
        *others, last = (kind.words for kind in kinds)
        return _Kind(f"{', '.join(others)} or {last}", lambda value: any(kind.fits(value) for kind in kinds))
    if origin in _KINDS:
        return _KINDS[origin]
    if origin in (collections.abc.Sequence, tuple, list) and parts:
        entry = _kind(parts[0])

        def fits(value: Any) -> bool:
            value = _scalar(value)
            is_list = isinstance(value, Iterable) and hasattr(value, "__getitem__")
            is_list &= not isinstance(value, str | bytes | collections.abc.Mapping)
            return is_list and all(entry.fits(one) for one in value)

        return _Kind(f"a list with {entry.words} in each place", fits)
    if isinstance(origin, type) and origin is not Any:
        words = _WORDS.get(origin.__name__, f"a {origin.__name__}")
        return _Kind(words, lambda value: isinstance(value, origin))
    return _Kind("anything", lambda value: True)


def _shown(value: Any) -> str:
    is_plain = isinstance(value, str | bytes | int | float | complex | list | tuple | NoneType)
    return reprlib.repr(value) if is_plain else f"of the type {type(value).__name__}"


def checked(function: F) -> F:
    """The same function, which raises `ArgumentError` for a call that its signature does not allow."""
    signature, title = inspect.signature(function), function.__qualname__.removesuffix(".__init__")
    names = [name for name in signature.parameters if name != "self"]
    usage = signature.replace(
        parameters=[signature.parameters[name].replace(annotation=signature.empty) for name in names],
        return_annotation=signature.empty,
    )

    @cache
    def kinds() -> dict[str, _Kind]:
        return {name: _kind(annotation) for name, annotation in get_type_hints(function).items()}

    # A loop of small steps would feel the check, so plain types that have passed are not checked again.
    passed = set()

    @wraps(function)
    def call(*args: Any, **keywords: Any) -> Any:
        types = (*map(type, args), *keywords, *map(type, keywords.values()))
        if types in passed:
            return function(*args, **keywords)
        try:
            bound = signature.bind(*args, **keywords)
        except TypeError as error:
            unknown = [key for key in keywords if key not in names]
            fault = f"there is no argument {unknown[0]}" if unknown else str(error)
            nearest = get_close_matches(unknown[0], names, n=1) if unknown else []
            guess = f" Did you mean {nearest[0]}?" if nearest else ""
            raise ArgumentError(f"{title}: {fault}.{guess} Call it as {title}{usage}.") from None
        is_plain = all(type(bound.arguments.get(name, 0)) in (int, bool) for name in names)
        for name, value in bound.arguments.items():
            parameter = signature.parameters[name]
            if name not in kinds() or parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
                continue
            if not kinds()[name].fits(value):
                raise ArgumentError(f"{title}: {name} is {_shown(value)}. Give {kinds()[name].words}.")
            bound.arguments[name] = _scalar(value)
        if is_plain:
            passed.add(types)
        return function(*bound.args, **bound.kwargs)

    return cast(F, call)
