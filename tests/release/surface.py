"""Every name that a user's program can rely on, as {thing: {member, ...}}. A member that is required ends in `!`.

Run as a script, it prints the surface of whichever fadestat is on the path, so it imports nothing from `tests`.
"""

import inspect
import io
import json
import re
import signal
from contextlib import redirect_stdout, suppress
from importlib import import_module
from pathlib import Path

import api_schemas
from service.cli.main import main
from service.settings import PREFIX, Settings
from service.web.openapi import openapi_text


def _member(name, is_required):
    return name + "!" * bool(is_required)


def _choices(schema):
    """The enum values that a schema takes, and the schemas that it names."""
    found = {str(value) for value in schema.get("enum", ())}
    if "$ref" in schema:
        found.add(schema["$ref"].rpartition("/")[2])
    inner = [*schema.get("anyOf", ()), *schema.get("oneOf", ()), *filter(None, [schema.get("items")])]
    return found.union(*map(_choices, inner))


def _contents(role, part):
    for media_type, content in part.get("content", {}).items():
        yield f"{role}:{media_type}"
        yield from (f"{role}:{name}" for name in _choices(content.get("schema", {})))
    yield from (f"{role}:{header}" for header in part.get("headers", ()))


def _routes(document):
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            members = {f"id={operation['operationId']}"}
            members.update(_contents("body", operation.get("requestBody", {})))
            members.update(_contents("answer", operation["responses"]["200"]))
            for parameter in operation.get("parameters", ()):
                members.add(_member(parameter["name"], parameter.get("required")))
                members.update(f"{parameter['name']}={choice}" for choice in _choices(parameter["schema"]))
            yield f"route {method.upper()} {path}", members


def _schemas(document):
    for name, schema in document["components"]["schemas"].items():
        members, is_request = _choices(schema), schema.get("additionalProperties") is False
        for field, inner in schema.get("properties", {}).items():
            members.add(_member(field, is_request and field in schema.get("required", ())))
            members.update(f"{field}={choice}" for choice in _choices(inner))
        yield f"schema {name}", members


def _classes():
    """Only those whose module the manual names. Any other may move."""
    manual = "".join(page.read_text("utf-8") for page in Path(api_schemas.__file__).parents[1].glob("docs/*.md"))
    shown = [(module, name) for name, module in re.findall(r"`(\w+)`\s+in\s+`(api_schemas\.\w+)`", manual)]
    shown += re.findall(r"(api_schemas\.\w+)\.(\w+)", manual)
    for module, names in re.findall(r"from (api_schemas\.\w+) import ([\w, ]+)", manual):
        shown += [(module, name.strip()) for name in names.split(",")]
    for module, name in shown:
        yield f"class {module}.{name}", set(getattr(import_module(module), name).model_fields)


def _help(*command):
    handler = signal.getsignal(signal.SIGTERM)  # main sets its own
    with redirect_stdout(io.StringIO()) as output, suppress(SystemExit):
        main([*command, "--help"])
    signal.signal(signal.SIGTERM, handler)
    return re.sub(r"\x1b\[[\d;]*m", "", output.getvalue())


def _commands():
    """From the help, where a usage line has brackets around what is optional."""
    for name in re.search(r"\{(.*?)\}", _help())[1].split(","):
        usage, _, rest = _help(name).partition("\n\n")
        required = re.sub(r"\[.*?\]", "", usage).split()
        entries = " ".join(re.findall(r"^  (\S.*?)(?:  |$)", rest, re.MULTILINE))
        names = re.findall(r"(?<!\S)--?[a-z][\w-]*", entries) + re.findall(r"^  ([A-Z]+)\b", rest, re.MULTILINE)
        yield f"command {name}", {_member(each, each in required) for each in names}


def _parameters(function):
    """Where each stands too, since a caller need not name it."""
    for place, (name, each) in enumerate(inspect.signature(function).parameters.items()):
        is_required = each.default is each.empty and each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
        yield _member(f"{place}={name}" if each.kind is each.POSITIONAL_OR_KEYWORD else name, is_required)


def _library():
    library = import_module("service.library.fadestat")
    for name in library.__all__:
        value = getattr(library, name)
        if not isinstance(value, type):
            yield f"library {name}", set(_parameters(value)) if callable(value) else set()
            continue
        yield f"library {name}", {base.__name__ for base in value.__mro__[1:]}
        for method, function in inspect.getmembers(value, inspect.isfunction):
            if method[0] != "_":
                yield f"library {name}.{method}", set(_parameters(function))


def surface():
    document = json.loads(openapi_text())
    settings = {_member(PREFIX + name.upper(), info.is_required()) for name, info in Settings.model_fields.items()}
    things = [*_routes(document), *_schemas(document), *_classes(), *_commands(), *_library()]
    return dict(things, settings=settings)


def as_text(things):
    return "".join(f"{thing}: {' '.join(sorted(members))}".rstrip() + "\n" for thing, members in sorted(things.items()))


def from_text(text):
    return {thing: set(members.split()) for thing, _, members in (line.partition(":") for line in text.splitlines())}


def breaches(released, today):
    """What a program written against the release would trip over."""
    found = []
    for thing, members in released.items():
        if thing not in today:
            found.append(f"{thing} is gone")
            continue
        before, now = ({member.rstrip("!") for member in each} for each in (members, today[thing]))
        found += [f"{thing}: {name} is gone" for name in sorted(before - now)]
        found += [f"{thing}: {new[:-1]} is now required" for new in sorted(today[thing] - members) if new[-1] == "!"]
    return found


if __name__ == "__main__":
    print(as_text(surface()), end="")
