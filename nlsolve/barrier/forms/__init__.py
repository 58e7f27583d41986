"""What the barrier loop iterates on."""
