"""The barrier method, on a Cholesky factor that streams to and from disk.

`factor.ordering` and `tree` choose the pivots, once. `form` rewrites the model in their order, so
that every later pass is sequential. `multifrontal` factors the `normal` equations front by front.
`newton` and `correction` make the passes over the iterate, `step` is one iteration, and `method`
the loop. `crossover` goes on to a vertex.
"""
