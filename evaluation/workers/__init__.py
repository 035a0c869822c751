"""Where jobs run: in processes on this machine, or on a Dask cluster's.

Nothing here imports `policies` or `solvers`. A Dask worker imports this package, and a user's file of
one of those names may be first on its path.
"""
