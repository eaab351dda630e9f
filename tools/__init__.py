"""Asset baking and benchmarks. Run each as `python -m tools.<name>` in the checkout."""
