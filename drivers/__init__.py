"""Device interfaces, and the real, simulated and replay drivers behind them."""
