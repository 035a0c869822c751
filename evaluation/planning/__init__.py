"""A planner's work: making instances, scoring a given schedule, planning again, and sheets and a page to read."""
