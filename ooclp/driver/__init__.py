"""From a model to a proven answer.

`preparation` presolves and orders the model, and `task` is what every method is handed. `forward`,
`barrier` and `simplex` each give a method the one `protocol`. `choice` picks among their estimates,
and `strategy` runs them until an answer passes the final check.
"""
