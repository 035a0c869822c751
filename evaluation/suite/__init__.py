"""The frozen benchmark: its tracks, their stored baselines, rankings, and result files."""
