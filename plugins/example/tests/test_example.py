import pytest
from retime_example import Chain, Jaccard, Median, Pairwise, WholeRows

from retimecausal.api import check_component


@pytest.mark.parametrize("component", [Pairwise, Median, Chain, WholeRows, Jaccard])
def test_it_keeps_its_contract(component):
    check_component(component)
