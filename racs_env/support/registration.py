"""Registering an env whose vector env is native, without breaking a call that needs single envs."""

import inspect
from typing import Any

import gymnasium
from gymnasium.envs.registration import EnvSpec


class NativeWherePossible(EnvSpec):
    """`gymnasium.make_vec` prefers a `vector_entry_point`, and then refuses `wrappers` and `vector_kwargs`.

    Programs pass both for `RACS-v0`, which was released without one. `make_vec` has no hook for this, so when it asks
    on behalf of such a call, the spec says that it has none, and the call gets the sync vector env.
    """

    @property
    def vector_entry_point(self) -> Any:
        asking = getattr(inspect.currentframe(), "f_back", None)
        if asking is not None and asking.f_code is gymnasium.make_vec.__code__:
            call = asking.f_locals
            needs_singles = call.get("wrappers") or call.get("vector_kwargs") or self.additional_wrappers
            if needs_singles and call.get("vectorization_mode") is None:
                return None
        return vars(self)["vector_entry_point"]

    @vector_entry_point.setter
    def vector_entry_point(self, entry_point: Any) -> None:
        vars(self)["vector_entry_point"] = entry_point


def register_with_vector_env(name: str, entry_point: str, vector_entry_point: str, **options: bool) -> None:
    gymnasium.register(name, entry_point, vector_entry_point=vector_entry_point, **options)  # type: ignore[arg-type]
    native_where_possible(gymnasium.registry[name])


def native_where_possible(spec: EnvSpec | None) -> EnvSpec | None:
    if spec is not None and type(spec) is EnvSpec and spec.vector_entry_point is not None:
        spec.__class__ = NativeWherePossible
    return spec
