"""Bake the outfits alone: python -m tools.bake.outfit"""

from tools.bake.outfit import bake

bake()
