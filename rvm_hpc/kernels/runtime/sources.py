"""Digests of the source of kernels, which name their files in the cache."""

import ast
import hashlib
import re
from importlib.util import resolve_name
from pathlib import Path

_ROOT = Path(__file__).parents[3]  # the folder that holds `rvm_hpc`
_IMPORT = re.compile(r"(?:from|import) (rvm_hpc[\w.]*\w)")


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def _read_sources() -> dict[str, str]:
    """The text of each module of `kernels`, and of the package's other modules that those seem to import."""
    sources: dict[str, str] = {}
    named = ["rvm_hpc.kernels"]
    for name in named:  # which grows meanwhile
        for path in [] if name in sources else _files_of(name):
            module = ".".join(path.relative_to(_ROOT).with_suffix("").parts).removesuffix(".__init__")
            sources[module] = path.read_text("utf-8")
            named += _IMPORT.findall(sources[module])
    return sources


def _files_of(name: str) -> list[Path]:
    """A module's file, or all those of a package but the hidden ones that editors leave."""
    place = _ROOT.joinpath(*name.split("."))
    return sorted(place.rglob("[!.]*.py") if place.is_dir() else place.parent.glob(f"{place.name}.py"))


# Read as the first kernel is imported, and not when one is bound, which may be long after an edit.
SOURCES = _read_sources()


def are_unchanged() -> bool:
    """Whether the files are still as in `SOURCES`. If not, this process may have imported either version."""
    return _read_sources() == SOURCES


def module_digests(sources: dict[str, str]) -> dict[str, str]:
    """For each module, a digest of its code and of all that it imports, directly or not.

    Comments, docstrings and layout do not count. A module that depends on a part of the package which is
    not among the `sources` gets no digest, since an edit there would go unnoticed.
    """
    trees = {name: ast.parse(text) for name, text in sources.items()}
    imports = {name: _imported(name, tree, sources) for name, tree in trees.items()}
    code = {name: digest(_without_docstrings(tree)) for name, tree in trees.items()}
    digests = {}
    for name in sources:
        needed = [name]
        for module in needed:  # which grows meanwhile
            needed += imports.get(module, set()).difference(needed)
        if all(module in sources for module in needed):
            digests[name] = digest(str([(module, code[module]) for module in sorted(needed)]))
    return digests


def _imported(module: str, tree: ast.Module, sources: dict[str, str]) -> set[str]:
    """The package's modules that a module imports."""
    names: set[str] = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            names.add(origin)
            names.update(sources.keys() & {f"{origin}.{alias.name}" for alias in node.names})
    return {name for name in names if name.split(".")[0] == "rvm_hpc"}


def _without_docstrings(tree: ast.Module) -> str:
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node):
            del node.body[0]
    return ast.dump(tree)
