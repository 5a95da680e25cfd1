"""The barrier method, on a Cholesky factor that streams to and from disk.

`analysis` lays out the factor once, and `form` rewrites the model in its order. `resources` shares
out threads and memory. The iterate is then only touched in visits to the factor's segments:
`advancing` for `newton`, and `correcting` for `correction`. `step` is one iteration, and `method`
the loop.
"""
