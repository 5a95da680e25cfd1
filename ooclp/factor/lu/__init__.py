"""LU factors: four orders of elimination, one pair of triangles, and Forrest–Tomlin updates."""
