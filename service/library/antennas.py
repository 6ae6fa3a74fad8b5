"""The diversity of real antennas, from their files or from a scikit-rf Network."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from api_schemas.antennas import AntennasFileAnswer, AntennasFileOptions
from service.files.antennas.operation import across_band, band_of_files, band_of_sweep
from service.files.antennas.touchstone import sweep_of
from service.files.transfer import FILE, Attachment, progress_bar
from service.library.calls import InputError, input_errors, limits_and_memo
from service.library.values import Values
from service.requests.report import Report
from service.requests.validation import validate


def antennas(*sources: Any, **options: Any) -> AntennasFileAnswer:
    """The efficiency, correlation and diversity gain of real antennas, at each of their frequencies.

    Parameters
    ----------
    sources
        A scikit-rf `Network`; the path of a Touchstone file; or the paths of a far field for each port, as CST's
        .ffs or as CSV.
    options
        The fields of `api_schemas.antennas.AntennasFileOptions`, such as `frequency_mhz`, `combiners` and `xpr_db`.

    Returns
    -------
    The answer of the route antennas/file. Its warnings are in its field `warnings`.

    Raises
    ------
    InputError
        If an option or a file is not valid.
    """
    (limits, memo), report = limits_and_memo(), Report()
    if len(sources) == 1 and isinstance(sources[0], list | tuple):
        sources = tuple(sources[0])
    with input_errors(), ExitStack() as stack:
        given = validate(AntennasFileOptions, Values().as_json(options))
        if all(isinstance(source, str | os.PathLike) for source in sources):
            files = [Attachment(FILE, stack.enter_context(open(path, "rb")), Path(path).name) for path in sources]
            band = band_of_files(files, given, limits, report)
        elif len(sources) == 1 and hasattr(sources[0], "s_def"):
            band = band_of_sweep(sweep_of(sources[0]), given, report)
        else:
            raise InputError("Give one scikit-rf Network, or the paths of files. For an S-matrix, use query.")
        return across_band(band, given, report, limits, memo, stack.enter_context(progress_bar("frequencies")))
