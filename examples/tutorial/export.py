"""Write the tutorial's model to ring.lp, and end the process that holds it."""

from ring import build_network

build_network().model.to_file("ring.lp", progress=False)
