"""Head, body and parts joined into one skinned model."""
