"""The graphs of all the inputs, as one family in order."""

from typing import Any

from covns_islands.reading.account import Account
from covns_islands.reading.options import Options
from covns_islands.reading.order import Settled, in_order, out_of_order


def arranged(graphs: dict[Any, Any], options: Options, accounts: list[Account]) -> dict[Any, Any]:
    """The graphs in the order that the options ask for. Unasked, a doubtful one gets a warning."""
    ranks = {name: rank for account in accounts for name, rank in account.ranks.items()}
    if options.sort_tasks:
        names = in_order(list(graphs), ranks, None if options.window else options.time_format)
        return Settled((name, graphs[name]) for name in names)
    if options.sort_tasks is not None:
        return Settled(graphs)
    if accounts and (slip := out_of_order(graphs, ranks)):
        accounts[0].warn(slip)
    return graphs
