"""The bounded dual and primal simplex methods. `engine.Simplex` is the way in."""
