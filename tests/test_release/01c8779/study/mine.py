"""A user's policy and controller. The stored rows depend on this text."""

import my_settings

from policies import random_schedule


def drawn(instance):
    return random_schedule(instance, my_settings.SEED)


def steady(state):
    return state.plan
