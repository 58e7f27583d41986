"""Text about a solve. These modules format; the caller writes."""
