"""The fields: Gauss's, Ampère's and Faraday's laws, solved for each mode of a basis.

    ∇·E = ρ + ρ_background        ∂E/∂t = c² ∇×B − J        ∂B/∂t = −∇×E

`stored.py` holds E and B. A field model advances them, and says what force the particles feel. `maxwell.py`
has what all models use for that. The field terms in `terms/` add what a case has besides its plasma. A new
method is a `FieldModel` and an entry in `FIELD_MODELS`. The semi-implicit one has its solve in
`dielectric.py`, which takes ω_p from `plasma_frequency.py` and `edges.py`.
"""

from rvm_hpc.case import Case
from rvm_hpc.solver.fields.canonical import CanonicalMaxwell
from rvm_hpc.solver.fields.corrected import CorrectedMaxwell
from rvm_hpc.solver.fields.model import FieldModel
from rvm_hpc.solver.fields.semi_implicit import SemiImplicitMaxwell
from rvm_hpc.solver.fields.splitting import SplitMaxwell

FIELD_MODELS: dict[str, type[FieldModel]] = {
    "corrected": CorrectedMaxwell,
    "semi-implicit": SemiImplicitMaxwell,
    "coupled": SplitMaxwell,
    "ap-vm": SplitMaxwell,
    "h-split": SplitMaxwell,
}


def field_model_of(case: Case) -> type[FieldModel]:
    return CanonicalMaxwell if case.scheme.is_canonical else FIELD_MODELS[case.scheme.method]
