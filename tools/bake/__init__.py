"""The steps of `tools.bake_assets`."""
