"""The factor L D Lᵀ of the barrier method's equations, on threads and out of core.

Once: `tree` makes the supernodes, `branches` shares them among the threads, `pattern` lists their
rows, `stacks` places their updates, and `segmenting` packs all this for visits.

In each iteration: `normal` has a `team` visit every `segment`, where `multifrontal` factors each
`front`, `precision` stores its columns, and `sweeps` solve.
"""
