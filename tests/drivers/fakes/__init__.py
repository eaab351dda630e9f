"""Stand-ins for device libraries, with the habits that their users report."""
