"""COST: the sites that make the sized system cheapest."""

from windsite.siting.cost.select import select_by_cost

__all__ = ["select_by_cost"]
