"""Turns what a spec names as its kernel into one that can be run, sent to workers and recorded."""

import hashlib
import importlib
import inspect
import pickle
import sys
import textwrap
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory
from types import CodeType, ModuleType
from typing import Any, ClassVar

import cloudpickle
import numpy as np

from ...kernels import Medium, Point, Results, medium, registry
from ...kernels.contract.fields import REQUIRED, Field
from ...kernels.contract.kernel import Kernel
from ...kernels.errors import InputError, quoted, unknown
from .sources import Sources, imported_by, is_users, locate, pin, with_helpers

FILE_MODULE = "radiosweep_user_kernel"  # a file's own name could shadow a library
LIVE = "<python>"  # starts the reference of a kernel that exists only in a running program
MUTABLE = frozenset({list, dict, np.ndarray})


class FunctionKernel(Point):
    """A plain function. Its outputs are whatever it returns."""

    function: ClassVar[Callable[..., Any]]

    def compute(self) -> Results:
        return type(self).function(**{name: _own(vars(self)[name]) for name in self.parameters})


def _own(value: Any) -> Any:
    """A copy for one call, so that a function that changes it cannot affect other points."""
    return pickle.loads(pickle.dumps(value)) if type(value) in MUTABLE else value


@dataclass
class Model:
    """A kernel with its provenance."""

    reference: str
    sources: Sources = field(default_factory=dict)
    search: list[str] = field(default_factory=list)  # folders that the user's imports need
    live: Any = None
    keywords: tuple[str, ...] = ()  # names offered to a function that takes **kwargs

    @classmethod
    def find(cls, given: Any, folder: Path) -> "Model":
        if callable(given):
            return cls._from_object(given)
        if not isinstance(given, str):
            raise InputError('must be a name, such as "layered_stack" or "model.py:simulate"')
        location, _, attribute = given.rpartition(":")
        if given.endswith(".py"):
            raise InputError(f'name the function too, as in "{given}:simulate"')
        if not location:
            return cls(registry.find(given).name)
        if location.endswith(".py"):
            path = (folder / Path(location).expanduser()).resolve()
            module, model = FILE_MODULE, cls(f"{path}:{attribute}", search=[str(path.parent)])
        else:
            module, model = location, cls(given, search=[str(folder.resolve())])
            path = locate(location, model.search + sys.path)
        if path:
            model.sources = with_helpers(module, path, model.search + sys.path)
            model._import()
            # Again, for its import may have added folders of helpers to the path.
            model.sources = with_helpers(module, path, model.search + sys.path)
        return model

    @classmethod
    def _from_object(cls, target: Any) -> "Model":
        sources: Sources = {}
        text = _describe(target, sources, set())
        name = getattr(target, "__name__", type(target).__name__)
        sources[LIVE] = {"path": name, "text": text}
        return cls(f"{LIVE}:{name}", sources, [str(Path(x).resolve()) for x in sys.path], target)

    @cached_property
    def kernel(self) -> type[Kernel]:
        target = self.live or self._import()
        # What a factory or `partial` makes is told from its siblings by the spec's name for it.
        name = self.reference.rpartition(":")[2]
        if isinstance(target, type) and issubclass(target, Kernel):
            is_alias = self.sources and name != target.__name__
            return type(name, (target,), {"__doc__": target.__doc__}) if is_alias else target
        if not callable(target):
            raise InputError(f"{quoted(self.reference)} is neither a function nor a kernel class")
        return _wrap(target, name, self.keywords)

    @property
    def is_declared(self) -> bool:
        return not issubclass(self.kernel, FunctionKernel)

    def module_paths(self) -> dict[str, str]:
        """The texts and paths that the user's modules hold at their top level.

        If these differ between two imports, they name something of a process's own, such as a
        temporary folder.
        """
        found = {}
        for name in self.sources.keys() & sys.modules.keys():
            for key, value in vars(sys.modules[name]).items():
                if isinstance(value, str | PurePath | TemporaryDirectory) and key[:2] != "__":
                    found[f"{name}.{key}"] = str(value)
        return found

    def _import(self) -> Any:
        location, _, attribute = self.reference.rpartition(":")
        if not location:
            return registry.find(attribute).load()
        self._prepare_imports()
        try:
            module = importlib.import_module(FILE_MODULE if location.endswith(".py") else location)
        except (Exception, SystemExit) as error:
            files = {source["path"] for source in self.sources.values()}
            frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename in files]
            place = (f"line {frames[-1].lineno}", frames[-1].filename) if frames else ()
            problem = f"importing the kernel raised {type(error).__name__}: {error}; correct that"
            raise InputError(problem, *place) from None
        if not hasattr(module, attribute):
            raise unknown(
                "function", attribute, (k for k, v in vars(module).items() if callable(v))
            )
        return getattr(module, attribute)

    def _prepare_imports(self) -> None:
        sys.path.extend(folder for folder in self.search if folder not in sys.path)
        pin({name: source for name, source in self.sources.items() if name != LIVE})

    def __getstate__(self) -> dict[str, Any]:
        state = {key: value for key, value in vars(self).items() if key != "kernel"}
        try:
            return state | {"live": self.live and cloudpickle.dumps(self.live)}
        except Exception as error:
            problem = f"cannot be sent to workers ({error}); open such objects inside the function"
            raise InputError(problem, "kernel") from None

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self.live:
            self._prepare_imports()
            self.live = cloudpickle.loads(self.live)


def _wrap(function: Any, title: str, keywords: tuple[str, ...]) -> type[FunctionKernel]:
    """A kernel class with the parameters of `function`."""
    try:
        signature = inspect.signature(getattr(function, "py_func", function))
    except (TypeError, ValueError):
        raise InputError("its arguments have no names; wrap it in a Python function") from None
    parameters: dict[str, Field] = {}
    for name, argument in signature.parameters.items():
        default = REQUIRED if argument.default is argument.empty else argument.default
        if argument.kind is argument.VAR_KEYWORD:
            parameters = dict.fromkeys(keywords, Field()) | parameters
        elif argument.kind is argument.POSITIONAL_ONLY:
            raise InputError(f"its argument {name} is positional-only; remove the / after it")
        elif argument.annotation in (Medium, "Medium"):
            parameters[name] = medium(default, pec=True)
        elif argument.kind is not argument.VAR_POSITIONAL:
            parameters[name] = Field(default)
    members = {"function": staticmethod(function), "parameters": parameters, "name": title}
    return type("UserFunction", (FunctionKernel,), members | {"__doc__": function.__doc__})


def _describe(value: Any, sources: Sources, seen: set[int]) -> str:
    """Text that changes when a function, or anything it refers to, does."""
    value = getattr(value, "py_func", value)

    def each(items: Any) -> str:
        return ", ".join(_describe(item, sources, seen) for item in items)

    if isinstance(value, str | bytes | int | float | complex | np.generic | Path | None):
        return repr(value)
    if isinstance(value, np.ndarray) and value.dtype != object:
        return f"array({value.shape}, {hashlib.sha256(value.tobytes()).hexdigest()!r})"
    if id(value) in seen:
        return "..."
    seen = seen | {id(value)}
    if isinstance(value, list | tuple | dict | set | frozenset):
        items = value.items() if isinstance(value, dict) else value
        return f"[{each(sorted(items, key=repr) if isinstance(value, set | frozenset) else items)}]"
    if isinstance(value, partial):
        return f"partial({each([value.func, value.args, value.keywords])})"
    if isinstance(value, CodeType):
        return f"code({value.co_code.hex()!r}, {each([value.co_consts, value.co_names])})"
    if not isinstance(value, ModuleType | type) and not inspect.isroutine(value):
        state = getattr(value, "__dict__", None) if _in_program(type(value)) else _digest(value)
        return f"instance({each([type(value), state])})"
    if not _in_program(value):
        module = value if isinstance(value, ModuleType) else inspect.getmodule(value)
        file = Path(getattr(module, "__file__", None) or "")
        if module and locate(module.__name__, sys.path) == file and is_users(file):
            sources |= with_helpers(module.__name__, file, sys.path)
        return str(getattr(value, "__qualname__", value.__name__))
    if isinstance(value, type):
        members = [(k, v) for k, v in vars(value).items() if not k.startswith("__") or callable(v)]
        return f"type({each([value.__bases__, members])}, {getattr(value, 'parameters', '')!r})"
    return _describe_function(value, each, sources)


def _digest(value: Any) -> str | None:
    """Of what a library's object holds, such as a spline's coefficients."""
    try:
        return hashlib.sha256(cloudpickle.dumps(value)).hexdigest()
    except Exception:
        return None  # refused, with its cause, if it has to be sent to workers


def _in_program(value: Any) -> bool:
    """Whether `value` has no file of its own: it is from a notebook, a script or a closure."""
    if isinstance(value, ModuleType):
        return False
    module = sys.modules.get(getattr(value, "__module__", None) or "builtins")
    return module is None or module.__name__ == "__main__" or "<" in value.__qualname__


def _describe_function(function: Any, each: Callable[[Any], str], sources: Sources) -> str:
    if inspect.ismethod(function):
        return each([function.__func__, function.__self__])
    try:
        text = textwrap.dedent(inspect.getsource(function.__code__))
    except (OSError, TypeError):
        text = each([function.__code__])
    codes, used = [function.__code__], {}
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        for module in imported_by(code):
            if (file := locate(module, sys.path)) and is_users(file):
                sources |= with_helpers(module, file, sys.path)
        used |= {k: function.__globals__[k] for k in code.co_names if k in function.__globals__}
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    used |= dict(zip(function.__code__.co_freevars, cells, strict=True))
    used["defaults"] = function.__defaults__, function.__kwdefaults__
    return "\n".join([text, *(f"{name} = {each([value])}" for name, value in used.items())])
