"""The bundled case files. A new one is a `.toml` file in this directory."""

from importlib.resources import files


def names() -> list[str]:
    """The names of the bundled cases, in alphabetical order."""
    entries = (entry.name for entry in files(__name__).iterdir())
    return sorted(entry.removesuffix(".toml") for entry in entries if entry.endswith(".toml"))


def text(name: str) -> str:
    """The case file of one of `names()`, comments and all."""
    return files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8")
