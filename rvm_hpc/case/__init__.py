"""What is to be simulated: reading a case, checking its form and evaluating its formulas."""

from rvm_hpc.case.formulas.formula import Formula
from rvm_hpc.case.loading import load_case
from rvm_hpc.case.model import Case
from rvm_hpc.case.overrides import parse_setting
from rvm_hpc.case.schema import Scheme, Species

__all__ = ["Case", "Formula", "Scheme", "Species", "load_case", "parse_setting"]
