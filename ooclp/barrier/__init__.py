"""The barrier method, on a Cholesky factor that streams to and from disk.

`analysis` lays out the factor once, and `form` rewrites the model in its order. `resources` shares
out threads and memory. The iterate is then only touched in visits to the factor's segments:
`advancing` for `newton`, and `correcting` for `correction`. `step` is one iteration, which
`accuracy` keeps right, and `method` the loop. `recovery` watches it, and `feasibility` is the loop
without costs.

From `newton` on, these hold only numbers. The vectors are in a `part`, which works in `rounds`. On
one machine there is one part. For a cluster, `hierarchy` arranges a tree of them, `spreading` cuts
the model, and each `piece` becomes a part where it arrives.
"""
