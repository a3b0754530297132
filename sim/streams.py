"""Random streams by name, so that changing one device leaves the draws of the others alone."""

import zlib

import numpy as np


def stream(seed: int, name: str) -> np.random.Generator:
    key = (zlib.crc32(name.encode()),)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
