"""Getting a booth ready: writing its first config, and finding what is wrong with it."""
