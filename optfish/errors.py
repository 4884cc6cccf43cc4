"""The errors, under the module name that tracebacks of earlier releases showed. Prefer `optfish.InputError`."""

from optfish.common.errors import InfeasibleError, InputError, NotSolvedError, OptfishError, VerificationError

__all__ = ["InfeasibleError", "InputError", "NotSolvedError", "OptfishError", "VerificationError"]
