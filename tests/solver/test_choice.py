"""Which solver `auto` takes. benchmarks/choice.py measures whether that was the faster one."""

import pypsa
import pytest
from support.random_networks import random_network

from windsite.sizing import solve
from windsite_solver import choice
from windsite_solver.structured import omitted_stores


class ChosenError(Exception):
    pass


@pytest.fixture
def chosen(monkeypatch):
    """Stops a solve as soon as it has chosen, and returns the solver or the reason for HiGHS."""

    def structured(*_):
        raise ChosenError("structured")

    def highs(_program, _job, reason):
        raise ChosenError(reason)

    def of(network):
        with pytest.raises(ChosenError) as stop:
            solve(network)
        return str(stop.value)

    monkeypatch.setattr(omitted_stores, "solve_structured", structured)
    monkeypatch.setattr(choice, "by_highs", highs)
    return of


def test_a_short_network_with_many_ramps_goes_to_highs(chosen):
    network = random_network(0, buses=1, steps=16)
    plants = [f"plant{number}" for number in range(600)]
    limits = {"ramp_limit_up": 0.3, "ramp_limit_down": 0.3}
    network.add("Generator", plants, bus="bus0", p_nom=5, marginal_cost=range(600), **limits)
    assert "stores and ramps" in chosen(network)


def test_a_network_of_middling_size_stays_with_us(chosen):
    assert chosen(random_network(0, buses=3, steps=150)) == "structured"


def test_france_on_a_few_days_stays_with_us(chosen, real_data):
    """HiPO makes no headway on it, and takes minutes where we take seconds."""
    network = pypsa.Network(real_data / "networks" / "eur-fr-50-365.nc")
    network.set_snapshots(network.snapshots[::30])
    assert chosen(network) == "structured"
