"""What runs the method more than once."""
