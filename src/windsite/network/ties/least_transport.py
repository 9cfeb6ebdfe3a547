"""Shift a solved network's operation to the least transport that costs no more.

At the optimum's prices, only a flow that breaks even can change without changing the cost. A
second linear program over those flows alone takes a fraction of the first one's time.
"""

import logging
import time

import numpy as np
import pandas as pd
import pypsa

from windsite.common.notes import note
from windsite.network.solving.result import SOLVE_RESULT_KEY
from windsite.network.ties import flows, levels
from windsite.network.ties.changes import Changes
from windsite.network.ties.flows import Array, Nodes, add_to
from windsite_solver.choice import Job, solve_program
from windsite_solver.program import TOLERANCE, LinearProgram, SolveError

logger = logging.getLogger(__name__)
DONE_KEY = "least_transport"
"""Stands in the solve's own record, so that solving again removes it."""
KINDS = (
    *(flows.generator_flows, flows.link_flows, flows.line_flows),
    *(levels.store_flows, levels.storage_unit_flows),
)


def least_transport(network: pypsa.Network, threads: int = 1) -> None:
    """Change the dispatch in place, once for each solve. Capacities, prices and cost stay."""
    solved = network.meta[SOLVE_RESULT_KEY]
    if DONE_KEY not in solved:
        started = time.perf_counter()
        done = _shift(network, solved, threads)
        network.meta = {**network.meta, SOLVE_RESULT_KEY: solved | {DONE_KEY: done}}
        logger.info("Looked for the least transport in %.1f s.", time.perf_counter() - started)
    if not network.meta[SOLVE_RESULT_KEY][DONE_KEY]:
        note(
            "The least transport was not found for every system, as happens when a model is not "
            "linear. There, transmission, curtailment and the use of storage may be one of "
            "several answers with the same cost."
        )


def _shift(network: pypsa.Network, solved: dict, threads: int) -> bool:
    if solved["dual_residual"] is None:  # whole numbers or squares: prices say too little
        return False
    nodes = Nodes(network)
    blocks = [block for kind in KINDS for block in kind(network, nodes)]
    shadow_prices = flows.primary_energy_limits(network)["mu"].fillna(0.0).to_dict()
    problem = Changes(blocks, nodes, shadow_prices)
    try:
        changes = problem.of_each_block(_solve(problem.program, threads))
    except SolveError as error:
        logger.info("No least transport: %s", error)
        return False
    pairs = list(zip(blocks, changes, strict=True))
    extra_cost = sum(float((block.cost * change).sum()) for block, change in pairs)
    running_cost = sum(float(np.abs(block.cost * block.now).sum()) for block in blocks)
    logger.info("The least transport changes the cost by %.3g.", extra_cost)
    if extra_cost > TOLERANCE * max(abs(solved["objective"]), running_cost, 1.0):
        return False
    injected = np.zeros(nodes.prices.shape)
    for block, change in pairs:
        block.write(change)
        for port in block.ports if block.is_priced else ():  # a bus's `p` leaves out its lines
            np.add.at(injected.T, port.nodes, (port.gain * change[:, port.assets]).T)
    _update_buses(network, injected[:, : len(nodes.buses)])
    return True


def _solve(program: LinearProgram, threads: int) -> Array:
    if not program.cost.size:
        return program.cost
    # HiGHS can spend hundreds of iterations on the last digit of its default tolerance.
    job = Job(threads=threads, options={"ipm_optimality_tolerance": TOLERANCE / 10})
    return solve_program(program, job).answer.values


def _update_buses(network: pypsa.Network, injected: Array) -> None:
    add_to(network, "Bus", "p", injected)
    if network.buses_t["v_ang"].empty or "obj" not in network.sub_networks:
        return
    turned = pd.DataFrame(0.0, network.snapshots, network.buses.index)
    for grid in network.sub_networks["obj"]:
        if len(grid.components.buses.static) > 1:
            grid.calculate_B_H()
            impedance = np.linalg.pinv(grid.B.toarray())
            impedance -= impedance[0]
            turned[grid.buses_o] = (
                injected[:, turned.columns.get_indexer(grid.buses_o)] @ impedance.T
            )
    add_to(network, "Bus", "v_ang", turned.to_numpy())
