"""What the main phase turns to where the method alone would stall or fail."""
