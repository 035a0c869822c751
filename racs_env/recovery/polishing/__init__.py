"""What gets more out of the annealer: a population of its plans, bundles of small items, and loading by an LP."""

from racs_env.recovery.polishing.bundles import Bundles, has_fine_cargo, is_fine
from racs_env.recovery.polishing.polish import anneal_bundled, polish, search_bundled
from racs_env.recovery.polishing.population import Population

__all__ = ["Bundles", "Population", "anneal_bundled", "has_fine_cargo", "is_fine", "polish", "search_bundled"]
