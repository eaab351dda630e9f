"""What the guest wears below the neck."""
