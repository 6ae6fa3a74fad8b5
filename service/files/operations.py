"""The table of operations on files, which drives their routes and the OpenAPI document."""

from importlib import import_module
from pathlib import Path

from service.files.transfer import FileOperation

FILE_OPERATIONS = {
    operation.name: operation
    for package in ("sheets", "fixed_links", "networks", "maps", "logs")
    if (Path(__file__).parent / package / "operation.py").exists()
    for operation in vars(import_module(f"service.files.{package}.operation")).values()
    if isinstance(operation, FileOperation)
}
