"""Finds the source of a user's kernel and its helpers, and imports exactly that text."""

import ast
import dis
import importlib.util
import linecache
import sys
import sysconfig
from collections.abc import Iterator, Mapping, Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import CodeType, ModuleType
from typing import TypedDict

from ...kernels.errors import InputError
from ..files.textfile import read_text


class Source(TypedDict):
    path: str
    text: str


Sources = dict[str, Source]  # by module name


def read_source(path: Path) -> Source:
    try:
        text = importlib.util.decode_source(path.read_bytes())
    except (OSError, SyntaxError, UnicodeError):
        text = read_text(path)
    return {"path": str(path), "text": text}


def with_helpers(module: str, path: Path, search: Sequence[str]) -> Sources:
    """A module's source, and that of every module of the user's that it imports, however deep."""
    sources = {module: read_source(path)}
    pending = [module]
    while pending:
        name = pending.pop()
        for imported in _imports(name, sources[name]):
            found = None if imported in sources else locate(imported, search)
            if found and (is_users(found) or imported.split(".")[0] == module.split(".")[0]):
                sources[imported] = read_source(found)
                pending.append(imported)
    return sources


def locate(module: str, search: Sequence[str]) -> Path | None:
    """The Python file of a module, found without importing anything."""
    parts = module.split(".")
    if parts[0] == "radiosweep" or parts[0] in sys.stdlib_module_names:
        return None
    spec = None
    for part in parts:
        spec = PathFinder.find_spec(part, list(search))
        if spec is None:
            return None
        locations = spec.submodule_search_locations
        search = list(getattr(locations, "_path", locations or []))
    return Path(spec.origin) if spec and spec.origin and spec.origin.endswith(".py") else None


def is_users(path: Path) -> bool:
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    return not installed and not path.is_relative_to(sysconfig.get_path("stdlib"))


def same_code(old: str, new: str) -> bool:
    """Whether two texts differ in comments and layout at most."""
    try:
        return old == new or ast.dump(ast.parse(old)) == ast.dump(ast.parse(new))
    except SyntaxError:
        return False


def _imports(module: str, source: Source) -> Iterator[str]:
    try:
        tree = ast.parse(source["text"], source["path"])
    except SyntaxError as error:
        problem = f"{error.msg}; correct the Python code"
        raise InputError(problem, f"line {error.lineno}", source["path"]) from None
    package = module.split(".")[: None if _is_package(source) else -1]
    names = [package]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            base += node.module.split(".") if node.module else []
            names += [[*base, alias.name] for alias in node.names]
    for name in names:
        yield from (".".join(name[:length]) for length in range(1, len(name) + 1))


def imported_by(code: CodeType) -> Iterator[str]:
    """The modules that a function's own body may import."""
    module = ""
    for instruction in dis.get_instructions(code):
        if instruction.opname == "IMPORT_NAME" and (module := instruction.argval):
            yield module
        elif instruction.opname == "IMPORT_FROM" and module:
            yield f"{module}.{instruction.argval}"


def _is_package(source: Source) -> bool:
    return Path(source["path"]).name == "__init__.py"


class _Pinned(MetaPathFinder, Loader):
    """Serves modules from recorded text, so that an edit during a run cannot reach a worker."""

    def __init__(self) -> None:
        self.sources: Sources = {}

    def find_spec(self, fullname: str, path: object, target: object = None) -> ModuleSpec | None:
        source = self.sources.get(fullname)
        if source is None:
            return None
        folders = [str(Path(source["path"]).parent)] if _is_package(source) else None
        return importlib.util.spec_from_file_location(
            fullname, source["path"], loader=self, submodule_search_locations=folders
        )

    def exec_module(self, module: ModuleType) -> None:
        path, text = self.sources[module.__name__]["path"], self.sources[module.__name__]["text"]
        linecache.cache[path] = len(text), None, text.splitlines(keepends=True), path
        exec(compile(text, path, "exec"), vars(module))


_pinned = _Pinned()


def pin(sources: Mapping[str, Source]) -> None:
    """From now on, importing one of these modules runs the text given here."""
    if _pinned not in sys.meta_path:
        sys.meta_path.insert(0, _pinned)
    if sources != _pinned.sources:
        for name in sources:
            sys.modules.pop(name, None)
    _pinned.sources = dict(sources)
