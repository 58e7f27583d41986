"""One run of the method, and the few that may follow it: retries, saddles and rays."""
