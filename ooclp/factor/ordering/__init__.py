"""Pivot orders for the barrier method's symmetric factor.

`cliques` is the graph, and `border` the lines that are taken out of it and put last. The rest is
ordered by `minimum_fill`, or by `dissection` after `cuts` along the horizon. `forest` counts what
an order would cost, and `search` keeps the cheapest of a few.
"""
