"""The [model] section of a problem file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from designopt.checks import require_flag, require_text
from designopt.errors import InputError, reject_unknown
from designopt.files.code import load_function
from designopt.model.responses import Model, PythonModel


def read_model(section: Mapping[str, Any], folder: Path) -> Model:
    reject_unknown("key", section, ("python", "vectorized"))
    if "python" not in section:
        raise InputError('give python = "file.py:function"')
    reference = require_text("python", section["python"])
    vectorized = require_flag("vectorized", section.get("vectorized", False))
    return PythonModel(load_function(reference, folder), vectorized, reference)
