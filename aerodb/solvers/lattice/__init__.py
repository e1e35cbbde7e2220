"""aerodb's own vortex lattice, coupled to viscous sections, for a whole aircraft at any attitude.

`lattice.py` is the potential flow and `viscous.py` corrects it, with a module for each thing that it leaves
out. Axes are the geometry's, with x aft and z up. Lengths are in its unit, and the airspeed and the density
are one. Arrays of a batch have a row for each case.
"""
