"""Choosing one band for each site, at the least total value, so that together they hold all the waste.

Prices alone would balance the waste with a fraction of a large plant. Capacity comes in lumps, and
counting them closes much of the gap.
"""

import numpy as np

from designopt.siting.compiling import compiled


@compiled
def choose(
    first: np.ndarray, units: np.ndarray, values: np.ndarray, table: np.ndarray, choice: np.ndarray
) -> float:
    """The least total value of bands whose `units` reach the last column of `table`.

    table[j, u] becomes the least value at which the sites before j hold at least u units.
    """
    sites, states = len(choice), table.shape[1]
    for held in range(states):
        table[0, held] = np.inf if held else 0.0
    for site in range(sites):
        before, after = table[site], table[site + 1]
        for held in range(states):
            after[held] = np.inf
        for band in range(first[site], first[site + 1]):
            size, value = min(units[band], states), values[band]
            for held in range(size):
                after[held] = min(after[held], before[0] + value)
            shifted = after[size:]
            for held in range(states - size):
                total = before[held] + value
                shifted[held] = total if total < shifted[held] else shifted[held]
    held = states - 1
    for site in range(sites - 1, -1, -1):
        least, choice[site] = np.inf, first[site]
        for band in range(first[site], first[site + 1]):
            total = table[site, max(held - units[band], 0)] + values[band]
            if total < least:
                least, choice[site] = total, band
        held = max(held - units[choice[site]], 0)
    return table[sites, states - 1]


@compiled
def totals_by_band(
    first: np.ndarray, units: np.ndarray, values: np.ndarray, table: np.ndarray, totals: np.ndarray
) -> None:
    """The least total value if a band must be among those chosen. It uses up the `table` of `choose`."""
    sites, states = len(first) - 1, table.shape[1]
    later = table[sites]  # the least value at which the sites after this one hold at least u units
    for held in range(states):
        later[held] = np.inf if held else 0.0
    for site in range(sites - 1, -1, -1):
        for band in range(first[site], first[site + 1]):
            least = np.inf
            for held in range(states):
                least = min(least, table[site, max(states - 1 - held - units[band], 0)] + later[held])
            totals[band] = least + values[band]
        for held in range(states - 1, -1, -1):
            least = np.inf
            for band in range(first[site], first[site + 1]):
                least = min(least, later[max(held - units[band], 0)] + values[band])
            later[held] = least
