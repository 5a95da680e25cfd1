"""The barrier method, on a Cholesky factor that streams to and from disk.

`ordering` and `tree` choose the pivots, once. `form` rewrites the model in their order, so that
every later pass is sequential. `normal` factors the normal equations front by front, `newton`
makes the passes over the iterate, and `method` is the loop. `crossover` goes on to a vertex.
"""
