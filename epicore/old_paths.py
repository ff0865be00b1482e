"""Keeps the import paths of earlier releases working. `old_paths.toml` lists them."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType


class _OldPaths:
    """The last finder on `sys.meta_path`, so it is only asked for a module that has no file."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if name.startswith("epicore.") and (new := moved().get(name)):
            return ModuleSpec(name, self, loader_state=new)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)


def moved() -> dict[str, str]:
    """The present path of each module that has moved."""
    import tomllib
    from importlib.resources import files

    table = tomllib.loads(files("epicore").joinpath("old_paths.toml").read_text("utf-8"))
    return {f"epicore.{old}": f"epicore.{new}" for new, olds in table.items() for old in olds}


def install() -> None:
    sys.meta_path.append(_OldPaths())
