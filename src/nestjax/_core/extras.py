"""Imports of optional dependencies."""

import importlib
from typing import Any


def optional(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"nestjax: this needs {package}; install it, or nestjax's extra '{extra}'."
        ) from error
