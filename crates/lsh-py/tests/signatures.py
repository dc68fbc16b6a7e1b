"""The public signatures of the package. `cargo xtask pin` runs this to record a release's."""

import inspect
import json
import typing
from collections.abc import Callable, Iterator
from typing import Any

import lshx
import lshx.spark

# The default of a parameter that has none, and of a key of `**options`, whose default is hidden.
REQUIRED, OPTIONAL = "required", "optional"


def choices(annotation: Any) -> list[str]:
    """The values of each `Literal` in a type."""
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    return [value for part in typing.get_args(annotation) for value in choices(part)]


def describe(item: Callable[..., Any] | property) -> dict[str, Any]:
    """The names that can be given by position, and each keyword's default and choices."""
    if isinstance(item, property):
        return {"kind": "property", "positional": [], "keywords": {}, "choices": {}}
    positional, keywords, types = [], {}, {}
    for name, each in inspect.signature(item).parameters.items():
        if each.kind is each.VAR_KEYWORD:
            options = typing.get_type_hints(typing.get_args(each.annotation)[0])
            keywords |= dict.fromkeys(options, OPTIONAL)
            types |= options
            continue
        if each.kind is not each.KEYWORD_ONLY:
            positional.append(name)
        if each.kind is not each.POSITIONAL_ONLY:
            keywords[name] = REQUIRED if each.default is each.empty else repr(each.default)
            types[name] = each.annotation
    listed = {name: values for name, hint in types.items() if (values := choices(hint))}
    return {"kind": "callable", "positional": positional, "keywords": keywords, "choices": listed}


def public() -> Iterator[tuple[str, dict[str, Any]]]:
    """Each public function, constructor, method and property."""
    for module in (lshx, lshx.spark):
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            # An index is made by `build` or `load`.
            if item is not lshx.Index:
                yield path, describe(item)
            for key in dir(item) if inspect.isclass(item) else ():
                if not key.startswith("_") or key == "__len__":
                    yield f"{path}.{key}", describe(getattr(item, key))


if __name__ == "__main__":
    for path, signature in public():
        print(json.dumps({"name": path, **signature}))
