"""Policies: an instance goes in, and a schedule comes out."""

from policies.adapters.agents import Agent
from policies.adapters.user import PolicyError
from policies.baselines import greedy_schedule, random_schedule
from policies.learned import Learned
from policies.registry import NAMES, Policy, policy_name, solve
from policies.surrogate import DecisionFocused, WeightedMean

__all__ = [
    "NAMES",
    "Agent",
    "DecisionFocused",
    "Learned",
    "Policy",
    "PolicyError",
    "WeightedMean",
    "greedy_schedule",
    "policy_name",
    "random_schedule",
    "solve",
]
