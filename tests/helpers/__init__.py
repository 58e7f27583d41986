"""What the tests share: a writer of models, ASL as a reference, and shorthands."""
