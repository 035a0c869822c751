"""Policies: an instance goes in, and a schedule comes out."""

from policies.agents import Agent
from policies.baselines import greedy_schedule, random_schedule
from policies.registry import NAMES, Policy, policy_name, solve
from policies.user import PolicyError

__all__ = ["NAMES", "Agent", "Policy", "PolicyError", "greedy_schedule", "policy_name", "random_schedule", "solve"]
