"""Pass a named tuple of arrays as one pointer.

numba copies a tuple, word by word, into every call and every variable. For the search's few hundred words
that makes compiling several times slower. A reference reads like the tuple, and loads only what is asked for.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class Reference(types.Type):
    def __init__(self, target: types.BaseNamedTuple) -> None:
        self.target = target
        super().__init__(f"&{target}")

    @property
    def mangling_args(self) -> tuple[str, list[Any]]:
        return f"ref{self.target.instance_class.__name__}", []


@register_model(Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@intrinsic
def reference_to(_: Any, target: Any) -> Any:
    """A reference that is valid inside the calling function.

    It does not keep the arrays alive. So the function must use `target` again afterwards, unless Python holds that.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = cgutils.alloca_once_value(builder, arguments[0])
        # Through an empty instruction, so that no load of `_unchanging` can be moved ahead of the store.
        return builder.asm(ir.FunctionType(pointer.type, [pointer.type]), "", "=r,0,~{memory}", [pointer], True)

    return Reference(target)(target), generate


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> types.Type:
        field = reference.target[reference.target.fields.index(name)]
        return Reference(field) if isinstance(field, types.BaseNamedTuple) else field


@lower_getattr_generic(Reference)
def _field(context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    index = reference.target.fields.index(name)
    address = cgutils.gep_inbounds(builder, pointer, 0, index)
    if isinstance(reference.target[index], types.BaseNamedTuple):
        return address
    field = _unchanging(builder, address)
    if context.enable_nrt:
        context.nrt.incref(builder, reference.target[index], field)
    return field


def _unchanging(builder: Any, address: Any) -> Any:
    """Load a field word by word, each marked as constant. Else every store to an array would reload all the others."""
    kind = address.type.pointee
    if not isinstance(kind, ir.LiteralStructType | ir.ArrayType):
        word = builder.load(address)
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word
    whole = kind(ir.Undefined)
    for i in range(len(kind)):
        whole = builder.insert_value(whole, _unchanging(builder, cgutils.gep_inbounds(builder, address, 0, i)), i)
    return whole
