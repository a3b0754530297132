"""Vectors, matrices and quaternions, as tuples."""
