"""[scheme]: the numerical method."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from rvm_hpc.case.schema.light import makes_or_takes_light
from rvm_hpc.case.schema.table import MayChange, Table
from rvm_hpc.case.values import Flag, Real, Whole, one_of, plain_word, require
from rvm_hpc.tableaux import INTEGRATORS

DEFAULT_METHODS = ("corrected", "semi-implicit")  # between which the step chooses
MAX_SUBSTEPS = 10**6
USUAL_DEGREE = 7  # of interpolation in momentum
USE_DOUBLE = 'set scheme.precision = "double"'  # the cure for whatever single precision cannot do


class Scheme(Table):
    streaming: Annotated[str, one_of("spectral", "local")] = "spectral"
    positive: Flag = False
    space_interpolation: Annotated[Whole, require(lambda degree: degree in (3, 5, 7, 9), "3, 5, 7 or 9")] = 7
    method: Annotated[str, one_of("corrected", "semi-implicit", "coupled", "ap-vm", "h-split")] = "corrected"
    order: Annotated[Whole, require(lambda order: order in (1, 2, 4), "1, 2 or 4")] = 2
    maxwell: Annotated[str, one_of(*INTEGRATORS)] | None = None
    theta: Annotated[Real, require(lambda theta: 0.5 <= theta <= 1, "a weight from 0.5 to 1")] | None = None
    substeps: Annotated[Whole, require(lambda m: 1 <= m <= MAX_SUBSTEPS, f"from 1 to {MAX_SUBSTEPS}")] = 1
    interpolation: Annotated[
        Whole, require(lambda degree: degree in (3, 5, 7, 9, 11), "3, 5, 7, 9 or 11")
    ] = USUAL_DEGREE
    acceleration: Annotated[str, one_of("passes", "tensor")] = "passes"
    transverse: Annotated[str, one_of("kinetic", "canonical")] = "kinetic"
    precision: Annotated[str, one_of("double", "single")] = "double"
    blocks: Annotated[str, one_of("by-work", "even"), MayChange()] = "by-work"

    @property
    def is_single(self) -> bool:
        return self.precision == "single"

    @property
    def number_type(self) -> np.dtype:
        """That of f."""
        return np.dtype(self.precision)

    @property
    def is_canonical(self) -> bool:
        return self.transverse == "canonical"

    def following_defaults(self, tables: Mapping[str, Any]) -> dict[str, Any]:
        """Most are provisional: `plasma.choices` suits them to the plasma."""
        defaults: dict[str, Any] = {"interpolation": USUAL_DEGREE, "transverse": "kinetic"}
        is_local = tables.get("boundary") or self.positive or self.is_canonical
        defaults["streaming"] = "local" if is_local else "spectral"
        streaming = self.streaming if "streaming" in self.model_fields_set else defaults["streaming"]
        defaults["positive"] = streaming == "local"
        # Only the other methods have a choice of integrator and of order.
        defaults["method"] = "corrected" if self.maxwell is None and self.order == 2 else "coupled"
        method = self.method if "method" in self.model_fields_set else defaults["method"]
        if method in ("coupled", "ap-vm"):
            defaults["maxwell"] = "radau5" if self.order == 4 or makes_or_takes_light(tables) else "radau3"
        return defaults

    @classmethod
    def outdated_keys(cls, given: Mapping[str, Any], changed: set[str]) -> set[str]:
        """A new method or integrator takes away the old one's options."""
        outdated = set()
        if "method" in changed:
            method = plain_word(given.get("method"))
            outdated |= {"maxwell", "theta"} if method in ("corrected", "semiimplicit", "hsplit") else set()
            outdated |= {"substeps"} if method != "hsplit" else set()
        if "maxwell" in changed and plain_word(given.get("maxwell")) != "theta":
            outdated.add("theta")
        return outdated
