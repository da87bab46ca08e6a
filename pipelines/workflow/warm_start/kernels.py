"""The kernels that each stage calls, so that they can be compiled or loaded before it starts.

Numba learns a kernel's types only when it is called, so `kernels.jsonl` lists those of the offline
example. `make kernels` writes it. A line that is out of date costs time, and changes no result.
"""

import json
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

LIST = Path(__file__).with_name("kernels.jsonl")


def listed_kernels() -> list[tuple[str, str, list[Any]]]:
    """Each kernel's stage, its name, and its arguments' types as `as_text` gives them."""
    return [tuple(json.loads(line)) for line in LIST.read_text(encoding="utf-8").splitlines()]


def kernels_getting_ready(stage: str | None) -> Iterator[None]:
    """Compile or load the stage's kernels, and yield before each."""
    for name, arguments in (kernel[1:] for kernel in listed_kernels() if kernel[0] == stage):
        yield
        with suppress(Exception):
            kernel, signature = resolve_name(name), tuple(map(as_type, arguments))
            (kernel.add if hasattr(kernel, "ufunc") else kernel.compile)(signature)


def as_text(kind: Any) -> Any:
    """A numba type as JSON: a number's name, a list for a tuple, or {what it is: its parts}."""
    from numba import types
    from numba.np.numpy_support import as_dtype

    if isinstance(kind, types.Array):
        shape = f"{kind.ndim}{kind.layout}" + " readonly" * (not kind.mutable)
        return {shape: as_text(kind.dtype)}
    if isinstance(kind, types.Record):
        dtype = as_dtype(kind)
        fields = [[name, dtype[name].base.name, dtype[name].shape] for name in kind.fields]
        return {"aligned record" if kind.aligned else "record": fields}
    if not hasattr(kind, "types"):
        return str(kind)
    members, owner = list(map(as_text, kind.types)), getattr(kind, "instance_class", None)
    return {f"{owner.__module__}:{owner.__qualname__}": members} if owner else members


def as_type(text: Any) -> Any:
    """The reverse of `as_text`."""
    import numpy as np
    from numba import from_dtype, types

    if isinstance(text, str):
        return types.boolean if text == "bool" else getattr(types, text)
    if isinstance(text, list):
        return types.BaseTuple.from_types(list(map(as_type, text)))
    ((what, parts),) = text.items()
    if what.endswith("record"):
        fields = [(name, number, tuple(shape)) for name, number, shape in parts]
        return from_dtype(np.dtype(fields, align="aligned" in what))
    if what[0].isdigit():
        return types.Array(as_type(parts), int(what[0]), what[1], readonly="readonly" in what)
    return types.BaseTuple.from_types(list(map(as_type, parts)), resolve_name(what))


def _called_kernels() -> Iterator[str]:
    """Name and types, as JSON, of what this process has called and numba keeps on disk."""
    from numba.extending import is_jitted
    from numba.np.ufunc.dufunc import DUFunc

    modules = [name for name in sys.modules if name.startswith(("siting.", "sizing."))]
    for module in sorted(modules):
        for name, kernel in vars(sys.modules[module]).items():
            if issubclass(type(kernel), DUFunc):
                kernel = kernel._dispatcher
            elif not (is_jitted(kernel) and kernel.stats.cache_path):
                continue
            for signature in kernel.overloads if kernel.py_func.__module__ == module else ():
                kinds = list(getattr(signature, "args", signature))
                arguments = list(map(as_text, kinds))
                if list(map(as_type, arguments)) != kinds:
                    raise TypeError(f"The types of {module}.{name} cannot be listed: {kinds}")
                yield json.dumps([f"{module}:{name}", arguments])


def write_list() -> None:
    """Run the offline example, and list each kernel under the first stage that calls it."""
    from pipelines import load_study, run_study
    from pipelines.examples.studies import write_example
    from pipelines.results.folder import RunFolder
    from pipelines.workflow.stages import stages_of

    first_stage: dict[str, str] = {}
    with tempfile.TemporaryDirectory() as folder:
        study = load_study(write_example("demo", Path(folder)))
        # With all compiled, the second run loads no kernel that only other kernels call.
        run = RunFolder(run_study(study, Path(folder, "results")))
        for name, stage in stages_of(study).items():
            compute = stage.function("run")
            assert compute is not None
            compute(study, run)
            first_stage |= {call: name for call in _called_kernels() if call not in first_stage}
    lines = (json.dumps([stage, *json.loads(call)]) for call, stage in first_stage.items())
    LIST.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


if __name__ == "__main__":
    write_list()
