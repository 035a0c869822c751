"""What makes the manual's figures and the shipped data. It is not installed: run it from a clone."""
