"""What an answer means: why a model is infeasible, and how far an optimal basis holds."""
