"""Finds the class that "my_module:MyScheme" names. This runs the user's code."""

import functools
import hashlib
import importlib
import sys
import types
from pathlib import Path
from typing import Any

from netsim.errors import ScenarioError


def find_class(name: str, folder: Path) -> tuple[Any, dict[str, bytes]]:
    """The class, and by file name its sources if they lie in `folder` or the working directory."""
    module_name, _, qualified = name.partition(":")
    places = [folder.resolve(), Path.cwd()]
    files = [path for place in places if (path := place / f"{module_name}.py").is_file()]
    before = list(sys.path), sys.dont_write_bytecode
    sys.path[:0], sys.dont_write_bytecode = map(str, places), True
    try:
        importlib.invalidate_caches()
        module = _execute(files[0]) if files else importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        absent = isinstance(error, ModuleNotFoundError) and module_name.startswith(error.name or "")
        mend = f"Put {module_name}.py beside the scenario, or install it." if absent else "Mend the module."
        raise ScenarioError(
            f"'coordination.scheme': can't import {module_name}: {type(error).__name__}: {error}. {mend}"
        ) from None
    finally:
        sys.path[:], sys.dont_write_bytecode = before
    try:
        found = functools.reduce(getattr, qualified.split("."), module)
    except AttributeError:
        raise ScenarioError(
            f"'coordination.scheme': {module_name} has no class {qualified}. Check the name."
        ) from None
    paths = [Path(part.__file__ or "") for part in own_modules(module)] if files else []
    return found, {path.name: path.read_bytes() for path in paths}


def own_modules(module: types.ModuleType) -> list[types.ModuleType]:
    """The module, and those in its folder that it uses."""
    found = [module]
    folder = Path(getattr(module, "__file__", None) or "").parent
    for user in found:
        for value in list(vars(user).values()):
            home = getattr(value, "__module__", None)
            used = value if isinstance(value, types.ModuleType) else sys.modules.get(str(home))
            file = getattr(used, "__file__", None)
            if used and file and used not in found and Path(file).parent == folder:
                found.append(used)
    return found


def _execute(path: Path) -> types.ModuleType:
    """Under a private name, so that an edited file, or another of the same name, is never mistaken for it."""
    source = path.read_bytes()
    module = types.ModuleType(f"_netsim_user_{hashlib.sha256(bytes(path) + source).hexdigest()[:16]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(compile(source, path, "exec"), vars(module))
    return module
