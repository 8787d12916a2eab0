"""Verified T-count and Toffoli-count optimisation of quantum circuits.

The names here are the public interface. All modules and subpackages are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from alphatq.errors import InputError, VerificationError

if TYPE_CHECKING:
    from alphatq.api import optimize, verify
    from alphatq.circuits.counts import Counts
    from alphatq.result import Factors, Result
    from alphatq.transpiler import AlphaTQPass
    from alphatq.verification import Verdict

__all__ = [
    "AlphaTQPass",
    "Counts",
    "Factors",
    "InputError",
    "Result",
    "Verdict",
    "VerificationError",
    "optimize",
    "verify",
]
_MODULES = {"AlphaTQPass": "transpiler", "Counts": "circuits.counts", "Factors": "result"}


def __getattr__(name: str) -> Any:
    """Imports on first use, so that the command line starts fast."""
    if name not in __all__:
        raise AttributeError(f"module 'alphatq' has no attribute '{name}'")
    return getattr(import_module(f"alphatq.{_MODULES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return list(__all__)
