"""The whole product at work on the simulated booth."""
