"""One local solve: runs of the method, their retries, and the homotopy for kinks and pairs."""
