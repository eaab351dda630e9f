"""What pictures and depth maps show, before any head or body is fitted to them."""
