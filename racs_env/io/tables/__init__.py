"""What every kind of table shares: finding it in a grid, matching its header, and reading its columns."""
