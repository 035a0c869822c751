"""`weighted-mean`: plan for the mean scenario, weighted towards those in which late crews cost most."""

from policies.surrogate.stand_in import Surrogate, SurrogatePolicy, late_crew_factors, scaled_mean
from racs_env import Instance

# The best of those that were tried on validation seeds of `calibrated`, `regimes` and `trade`.
FACTOR_POWER = 1.8  # a scenario's weight is its probability × its late-crew factor to this power
RATE = 1.1  # what each item pays, times its mean income
CREW_PRICE = 0.4  # on each flight, as a share of its crew's cost


class WeightedMean(SurrogatePolicy):
    """The policy `weighted-mean`, which calls `schedule_for` once. It has three constants, and sees nothing else.

    A scheduled crew saves most where a late one is expensive, so those scenarios count for more in the mean.
    """

    __name__ = "weighted-mean"

    def surrogate(self, instance: Instance) -> Surrogate:
        weights = instance.probabilities * late_crew_factors(instance) ** FACTOR_POWER
        return Surrogate(scaled_mean(instance, weights, 1, RATE), CREW_PRICE * instance.network.spacetime.crew_usd)
