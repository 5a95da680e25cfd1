"""How a model is laid out in time: its periods, and the border that spans them."""
