"""What IDEA runs on board."""
