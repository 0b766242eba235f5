"""The limit on species, which spares what older runs have written."""

import pytest

from rvm_hpc import CaseError, load_case


def with_species(count):
    one = {"charge": -1, "p_max": [5, 5], "points": [8, 8], "f": 1}
    return load_case("landau").document | {"species": {f"s{number}": one for number in range(count)}}


def test_a_case_has_at_most_1000_species():
    case = load_case(with_species(1000))
    for arguments in [(with_species(1001),), (case, {"species.more": case.document["species"]["s0"]})]:
        with pytest.raises(CaseError, match="species: there are 1001, and the limit is 1000"):
            load_case(*arguments)


def test_the_case_that_an_older_run_wrote_may_have_more():
    written = load_case(with_species(1001) | {"filled_in": []})
    assert len(load_case(written, {"time.end": 1}).species) == 1001
