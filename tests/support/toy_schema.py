"""Tables and keys that no release has, added to the schema for the length of one test."""

from dataclasses import make_dataclass

from rvm_hpc.case import Case, loading
from rvm_hpc.case.schema import SECTIONS
from rvm_hpc.case.schema.section import Section


def add_tables(monkeypatch, **annotations):
    """As if each were a line of `Tables`. One that is there already is replaced."""
    for name, annotation in annotations.items():
        monkeypatch.setitem(SECTIONS, name, Section.from_annotation(annotation))
    monkeypatch.setattr(
        loading, "Case", make_dataclass("Case", annotations.items(), bases=(Case,), frozen=True)
    )
