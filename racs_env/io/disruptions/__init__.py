"""Disruptions as a planner names them: a grounded aircraft, a closed airport, less belly space, a cancelled flight."""

from racs_env.io.disruptions.named import NamedDisruptions
from racs_env.io.disruptions.naming import named_closure, named_disruptions

__all__ = ["NamedDisruptions", "named_closure", "named_disruptions"]
