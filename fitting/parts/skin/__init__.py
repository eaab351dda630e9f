"""The head's albedo texture."""
