"""numba's compiler, with two changes for loops that run over a handful of flights.

- A computed index is unsigned, so that no instruction is spent on counting from the end. Only a constant may be
  negative: `first[-1]` works, and `first[i]` with i = −1 does not.
- Loops are neither vectorised nor unrolled. Preparing for that costs more than their few rounds do.
"""

from typing import Any

from numba import types
from numba.core import compiler, ir
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions
from numba.core.untyped_passes import ReconstructSSA
from numba.extending import intrinsic


class ShortLoops(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_UnsignedIndexes, ReconstructSSA)
        passes.finalize()
        return [passes]


@register_pass(mutates_CFG=False, analysis_only=False)
class _UnsignedIndexes(FunctionPass):
    """Turns each `array[index]` into `array[_unsigned(index)]`."""

    _name = "racs_unsigned_indexes"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            statements = block.body
            block.body = []
            for statement in statements:
                node = statement.value if isinstance(statement, ir.Assign) else statement
                at = statement.loc
                if isinstance(node, ir.SetItem) or (isinstance(node, ir.Expr) and node.op == "getitem"):
                    function, index = (block.scope.redefine(name, at) for name in ("$unsigned", "$index"))
                    block.append(ir.Assign(ir.Global("_unsigned", _unsigned, at), function, at))
                    block.append(ir.Assign(ir.Expr.call(function, [node.index], (), at), index, at))
                    node.index = index
                block.append(statement)
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


@intrinsic
def _unsigned(_: Any, index: Any) -> Any:
    """Slices and constants stay as they are."""

    def unsigned(part: Any) -> Any:
        return types.uintp if isinstance(part, types.Integer) and not isinstance(part, types.Literal) else part

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        for attribute in ("noimplicitfloat", "optsize"):  # LLVM's words for: no vectors, and no unrolling
            builder.function.attributes.add(attribute)
        return context.cast(builder, arguments[0], index, signature.return_type)

    result = types.Tuple([*map(unsigned, index)]) if isinstance(index, types.BaseTuple) else unsigned(index)
    return result(index), generate
