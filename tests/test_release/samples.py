"""What is recorded in a release, and made again by the tests. It uses only names that every release has."""

import racs_env
from racs_env import Instance, SearchRecovery, Uncertain, Uncertainty, cases
from solvers import ExactRecovery

# As the manual of 01c8779 gives them, by the file that each writes. Local times now need the `Z`.
NETWORK = "--network three-days.json"
IMPORTS = {
    "three-days.json": "network SCL MIA BOG --fleet B767-300F:2@SCL --days 3",
    "one-week.json": "network SCL MIA BOG --fleet B767-300F:2@SCL",
    "own.json": "network --fleet examples/fleet.csv --legs examples/legs.csv --both-ways --days 3",
    "booked.json": f"import examples/bookings.csv {NETWORK} --start 2026-03-16",
    "uncertain.json": f"import examples/bookings.csv {NETWORK} --start 2026-03-16 --weight-sd 0.3 --no-show 0.1",
    "export.json": f"import examples/export.csv {NETWORK} --start 2026-03-16T00:00Z --options examples/export.toml",
    "lanes.json": "import examples/lanes.csv --lanes --network one-week.json --rate-usd-kg 2.5 --share 0.3",
}


def imported(name):
    """One of the files of `IMPORTS`."""
    return (Instance if IMPORTS[name].startswith("import") else racs_env.Network).load(name)


def fingerprinted(folder):
    """By name: one of each kind of thing whose fingerprint a stored row may hold."""
    uncertainty = Uncertainty(0.3, 0.2, 0.1)
    samples = {
        "instance.json": Instance.load(folder / "instance.json"),
        "network.json": racs_env.Network.load(folder / "network.json"),
        "uncertainty": uncertainty,
        "uncertain": Uncertain(cases.load("one-aircraft").instance, uncertainty, 3).draw(0).instance,
        "search recovery": SearchRecovery("thorough"),
        "exact recovery": ExactRecovery(),
    }
    for name in cases.NAMES:
        samples[f"case {name}"] = cases.load(name).instance
    for demand in ("calibrated", "volatile", "regimes", "printed"):
        samples[f"demand {demand}"] = Instance.generate("A4K2F3C10-d2s3", 7, demand)
    if hasattr(racs_env, "RollingRecovery"):
        from racs_env.rolling import CONTROLLERS

        samples["demand trade"] = Instance.generate("A4K2F3C10-d2s3", 7, "trade")
        for name, controller in CONTROLLERS.items():
            samples[f"controller {name}"] = controller()
    return samples
