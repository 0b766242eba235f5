"""Printed tables."""

from rvm_hpc.analysis.tables import format_table


def test_text_stays_as_it_was_typed_and_numbers_are_flush_right():
    rows = [{"c": "1e3", "rate": 0.5, "none": None}, {"c": "007", "rate": None, "none": None}]
    assert format_table(rows, lambda column: ".3f").splitlines() == ["c     rate", "1e3  0.500", "007      -"]
