"""From an interior optimum to an optimal basis.

1. `point` makes the optimum complementary, and grades its variables.
2. `first_basis` takes the best of them, and `conditioning` makes that basis sound.
3. `pushes` remove what is still wrong with it.

On a long horizon, each of the `windows` goes through steps 2 and 3 in core, as a `window` whose
links are held still. That leaves the whole model a few pushes for each link. `method` runs it all.
"""
