"""Has numba make machine code once for each kernel that Python calls, and for nothing else.

Left alone, numba optimises every function and makes its machine code, and does both again for its
copy in each caller, up the chain of calls. Only the last copy ever runs. numba has no option
against this (its pull request 9566 proposed one), so this module overrides private methods of its
code library. It saves a quarter of the time, and without it every kernel would work as before.
"""

from typing import Any

from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_PYTHON_ENTRY = "_ZN7cpython"
"""How the name begins of the function through which Python calls a kernel."""


class LinkingCompiler(Compiler):  # type: ignore[misc]
    """Compiles a kernel, and all that it calls of ours and of numba's, into `_Library`s."""

    def compile_extra(self, function: Any) -> Any:
        # numba compiles one function at a time, so nobody else's is affected.
        generator = self.state.targetctx.codegen()
        generator._library_class = _Library
        try:
            return super().compile_extra(function)
        finally:
            del generator._library_class


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """One function's code. Unless Python calls it, it is only kept to be linked into callers."""

    _final_module: Any

    def _optimize_functions(self, module: Any) -> None:
        """As numba does, but without setting up the passes for each mere declaration."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        if self._is_called_by_python():
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        code = self._final_module
        if not self._is_called_by_python():
            self._final_module = _variables_alone(code)
        super()._finalize_final_module()
        self._final_module = code

    def _is_called_by_python(self) -> bool:
        return any(each.name.startswith(_PYTHON_ENTRY) for each in self._final_module.functions)


def _variables_alone(module: Any) -> Any:
    """numba writes each function's environment to a variable, which must therefore be in memory."""
    variables = (each for each in module.global_variables if each.linkage == llvm.Linkage.common)
    return llvm.parse_assembly("\n".join(map(str, variables)))
