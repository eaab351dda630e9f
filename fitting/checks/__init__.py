"""Quick measures of a take, from which `fitting.verdict` decides. See docs/retakes.md."""
