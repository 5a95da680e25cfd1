"""The forward simplex method (Aronson, Morton and Thompson), made exact.

1. `window` solves a few blocks of periods, with all earlier ones condensed into a *carry*.
2. `spill` factors the window's first block, stores it, and condenses it into the next carry.
3. `sweep` goes backward through the stored blocks to get x and y, and checks them.
4. `method` slides the window, and repairs the horizon violations that the sweep finds.

`plan` sizes the blocks and the look-ahead. `pinches` finds planning horizons.
docs/architecture.md has the algebra.
"""
