"""Many solves of one model: over its integers, from many starts, or for its conflicts."""
