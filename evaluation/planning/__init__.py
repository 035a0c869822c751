"""A planner's work with files: making instances, scoring given schedules, re-planning, and sheets and pages to read."""
