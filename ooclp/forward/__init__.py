"""The forward simplex method (Aronson, Morton and Thompson), made exact.

1. `window` solves a few blocks of periods, with all earlier ones condensed into a *carry*.
2. `spill` factors the window's first block, stores it, and condenses it into the next carry.
3. `sweep` goes backward through the stored blocks to get x and y, and checks them.
4. `repair` mends the horizon violations that the sweep finds.

`plan` sets the `blocks` and the first `window_size`, `forward_pass` moves the window over them, and
`method` runs it all. A `stretch` of the horizon can be solved apart, on `threads` or on Dask;
`joining` takes its basis into the pass. `crash` gives a network's blocks their first basis, `seam`
closes a cyclic horizon, `pinches` finds planning horizons, and `provisional` the values of blocks
that are just spilled. docs/architecture.md has the algebra.
"""
