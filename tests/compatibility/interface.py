"""The interface of the installed epicore, and what of an earlier one it breaks.

Run as a script with a release's Python, it prints that release's interface as JSON, or with the
argument `modules` its import paths.
"""

import dataclasses
import inspect
import json
import sys
import typing
from importlib import import_module
from pathlib import Path

import duckdb
import typer.main
from pydantic import AliasChoices, BaseModel

import epicore.flows
from epicore.cli import app
from epicore.store.connections import open_memory
from epicore.store.schema import migrate
from epicore.study.sections import Study

MODULES = ("epicore", "epicore.ingest", "epicore.network.synthetic")
DUNDERS = ("__call__", "__getitem__", "__iter__", "__len__", "__contains__", "__float__")


def interface():
    """Each name with its parts.

    Parts of a call are written as in a Python signature, with a bare "=" for a default. Flags and
    study keys count as keyword arguments. A name that is not called has no parts.
    """
    calls = dict([*_python(), *_commands(), *_study_keys("study", Study)])
    with open_memory() as connection:
        migrate(connection, Path("memory"))
        views = connection.execute(
            """SELECT table_name, list(column_name ORDER BY column_index) FROM duckdb_columns()
               WHERE schema_name = 'main' AND NOT internal GROUP BY ALL"""
        ).fetchall()
        macros = connection.execute(
            "SELECT schema_name, function_name, parameters FROM duckdb_functions() "
            "WHERE NOT internal"
        ).fetchall()
        for schema, name, parameters in macros:
            calls[f"macro {schema}.{name}"] = _macro(connection, f"{schema}.{name}", parameters)
    return {
        "calls": {name: " ".join(parts) for name, parts in sorted(calls.items())},
        "views": {name: " ".join(columns) for name, columns in sorted(views)},
    }


def public_names():
    homes = map(import_module, MODULES)
    return {name: getattr(home, name) for home in homes for name in home.__all__}


def modules():
    """Each module's path, with the public names that it defines."""
    paths = {
        ".".join([package.__name__, *file.relative_to(folder).with_suffix("").parts]): []
        for package in (epicore, epicore.flows)
        for folder in package.__path__
        for file in Path(folder).rglob("*.py")
        if file.stem != "__main__"
    }
    paths = {path.removesuffix(".__init__"): names for path, names in paths.items()}
    for name, value in sorted(public_names().items()):
        paths.get(getattr(value, "__module__", None), []).append(name)
    return {path: " ".join(names) for path, names in sorted(paths.items())}


def _python():
    for module in map(import_module, MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            yield path, _signature(value)
            if inspect.isclass(value):
                for member in _members(value):
                    yield f"{path}.{member}", _signature(getattr(value, member, None))


def _members(kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("epicore")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    if issubclass(kind, BaseModel):
        names -= set(dir(BaseModel))
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    return [name for name in names if not name.startswith("_") or name in DUNDERS]


def _signature(value):
    try:
        parameters = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):  # a property, a field or an exception
        return []
    bare = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else ...)
        for p in parameters
    ]
    return str(inspect.Signature(bare))[1:-1].replace("=Ellipsis", "=").replace(",", "").split()


def _commands():
    group = typer.main.get_command(app)
    for name, command in {"": group, **group.commands}.items():
        path, arguments, flags = f"command epicore {name}".strip(), [], []
        for parameter in command.params:
            optional = "" if parameter.required else "="
            if parameter.param_type_name == "argument":
                arguments.append(parameter.name + optional)
                continue
            flags += [flag + optional for flag in (*parameter.opts, *parameter.secondary_opts)]
            for choice in parameter.type_descriptor.choices or ():
                yield f"{path} {parameter.opts[0]} {choice}", []
        yield path, [*arguments, "*", *sorted(flags)]


def _study_keys(path, section):
    keys = []
    for name, field in section.model_fields.items():
        alias = field.validation_alias
        spellings = alias.choices if isinstance(alias, AliasChoices) else [alias or name]
        keys += [key + ("" if field.is_required() else "=") for key in spellings]
        yield from _within(f"{path}.{name}", field.annotation)
    yield path, ["*", *sorted(keys)]


def _within(path, annotation):
    if typing.get_origin(annotation) is typing.Literal:
        yield from ((f"{path} = {choice}", []) for choice in typing.get_args(annotation))
    elif inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        yield from _study_keys(path, annotation)
    else:
        for part in typing.get_args(annotation):
            yield from _within(path, part)


def _macro(connection, name, parameters):
    """The catalog does not say which parameters have defaults, so shorter calls are tried."""
    for required in range(len(parameters)):
        try:
            connection.execute(f"DESCRIBE FROM {name}({', '.join(['NULL'] * required)})").fetchall()
        except duckdb.Error as error:
            if "does not support the supplied arguments" in str(error):
                continue
        return parameters[:required] + [f"{parameter}=" for parameter in parameters[required:]]
    return parameters


def breaks(old, new):
    """A sentence for each thing that worked with the old interface and does not with the new."""
    found = []
    for group, holds in (("calls", _call_holds), ("views", _view_holds)):
        for name, parts in old[group].items():
            if name not in new[group]:
                found.append(f"{name} is gone")
            elif not holds(parts.split(), new[group][name].split()):
                found.append(f"{name} had ({parts}) and has ({new[group][name]})")
    return found


def _view_holds(old, new):
    return [column for column in new if column in old] == old


def _call_holds(old, new):
    (old_places, old_names), (new_places, new_names) = _ways(old), _ways(new)
    return (
        new_places[: len(old_places)] == old_places
        and old_names <= new_names
        and _required(new) <= _required(old)
    )


def _ways(parts):
    """The arguments that can be given by position, in order, and those that can be by name."""
    names = [part.rstrip("=") for part in parts]
    star = next((i for i, name in enumerate(names) if name.startswith("*")), len(names))
    any_number = [name for name in names if name.count("*") == 1 and name != "*"]
    places = [name for name in names[:star] if name != "/"] + any_number
    return places, set(names[names.index("/") + 1 if "/" in names else 0 :]) - {"*"}


def _required(parts):
    return {part for part in parts if not part.endswith("=") and part[0] not in "*/"}


if __name__ == "__main__":
    print(json.dumps(modules() if sys.argv[1:] == ["modules"] else interface(), indent=1))
