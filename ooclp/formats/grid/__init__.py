"""`ooclp generate grid`: a power system of any size, hour by hour.

Its proportions follow PyPSA's models of the RTS-GMLC test system, of 73 buses. Its data are drawn
from the seed, around round figures of our own. Power is in MW and energy in MWh.
"""
