"""`antennas/file`."""

import io
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from api_schemas.antennas import MOST_PORTS, AntennasAtFrequency, AntennasFileAnswer, AntennasFileOptions
from api_schemas.status import Limits
from service.cache.memo import Memo
from service.files.antennas.far_fields import FarField, check_alike, ports_in, read_far_field
from service.files.antennas.touchstone import Sweep, is_touchstone, read_touchstone
from service.files.tables.text import decode
from service.files.transfer import (
    FILE,
    Attachment,
    Download,
    FileOperation,
    FilePart,
    Progress,
    Upload,
    codes_in,
    fields_of,
)
from service.numerics import work
from service.problems import Refusal, excerpt, over_limit, refusals_about
from service.queries.antennas.merging import nearest_frequency
from service.queries.antennas.query import Ports, check_port_count, diversity, ports_of
from service.queries.examples import TOUCHSTONE
from service.requests.estimates import WorkEstimate
from service.requests.plans import Plan, finished
from service.requests.report import Report
from service.requests.validation import validate

_LISTS = ("combiners", "radiation_efficiencies")
_WORK_PER_BYTE = 0.05


class Band(NamedTuple):
    frequencies_mhz: Sequence[float]  # empty for one that is not named
    ports_at: Callable[[int], Ports]


def band_of_sweep(sweep: Sweep, options: AntennasFileOptions, report: Report) -> Band:
    for name in ("xpr_db", "mean_elevation_deg", "elevation_spread_deg"):
        if getattr(options, name):
            detail = f"{name} needs a far field for each port: S-parameters hold only in a uniform field."
            raise Refusal("conflicting_fields", f"/{name}", detail)
    report.assume(f"receivers of {sweep.receivers}, to which the S-parameters refer")
    return Band(
        sweep.frequencies_mhz.tolist(), lambda at: ports_of(sweep.s[at], options.radiation_efficiencies, report, "")
    )


def _read(attachment: Attachment, limits: Limits) -> Sweep | FarField:
    if (size := attachment.file.seek(0, io.SEEK_END)) > limits.max_antenna_bytes:
        raise over_limit("max_antenna_bytes", limits.max_antenna_bytes, f"It has {size} bytes", status=413)
    work.expect(size * _WORK_PER_BYTE)
    attachment.file.seek(0)
    text = decode(attachment.file.read())[0].replace("\r\n", "\n").replace("\r", "\n")
    return read_touchstone(text, attachment.file_name) if is_touchstone(text) else read_far_field(text)


def band_of_files(files: Sequence[Attachment], options: AntennasFileOptions, limits: Limits, report: Report) -> Band:
    far_fields: list[FarField] = []
    for number, attachment in enumerate(files, 1):
        with refusals_about(excerpt(attachment.file_name) or f"File {number}"):
            content = _read(attachment, limits)
            if isinstance(content, FarField):
                far_fields.append(content)
                check_alike(far_fields[0], content)
            elif len(files) > 1:
                raise Refusal("conflicting_fields", "", "A Touchstone file holds all the ports, so give it alone.")
        if isinstance(content, Sweep):
            return band_of_sweep(content, options, report)
    with refusals_about("Give a far field for each port"):
        check_port_count(len(far_fields), "")
    if options.radiation_efficiencies:
        message = "radiation_efficiencies is not used: far fields hold the losses already."
        report.warn("ignored_field", message, "/radiation_efficiencies")
    if options.mean_elevation_deg and options.elevation_spread_deg is None:
        raise Refusal("missing_field", "/elevation_spread_deg", "mean_elevation_deg needs elevation_spread_deg.")
    return Band(
        far_fields[0].frequencies_mhz, lambda at: ports_in([each.patterns[at] for each in far_fields], options, report)
    )


def _chosen(known_mhz: Sequence[float], wanted_mhz: float | None, report: Report) -> Sequence[tuple[int, float | None]]:
    if not known_mhz:
        return [(0, wanted_mhz)]
    if wanted_mhz is None:
        return list(enumerate(known_mhz))
    index = nearest_frequency(known_mhz, wanted_mhz, report)
    return [(index, known_mhz[index])]


def _plans(band: Band, options: AntennasFileOptions, limits: Limits, report: Report) -> list[Plan]:
    """A sweep may reach far outside the antennas' band, so a frequency that has no answer does not stop the rest."""
    chosen, estimate, plans = _chosen(band.frequencies_mhz, options.frequency_mhz, report), WorkEstimate(), []
    left_out: list[Refusal] = []
    for index, frequency_mhz in chosen:
        work.checkpoint()
        try:
            with refusals_about("" if frequency_mhz is None else f"At {frequency_mhz:g} MHz"):
                ports = band.ports_at(index)
        except Refusal as refusal:
            if refusal.errors[0].code != "degenerate_input":
                raise
            left_out = left_out or [refusal]
            continue
        plans.append(diversity(ports, options, report, partial(AntennasAtFrequency, frequency_mhz=frequency_mhz)))
        with refusals_about("Ask for one frequency_mhz, or for mrc alone" if len(chosen) > 1 else ""):
            estimate.add(plans[-1]).check(limits.max_work)
    if not plans:
        raise left_out[0]
    if left_out:
        count = f"{len(chosen) - len(plans)} of the {len(chosen)} frequencies"
        report.warn("frequencies_left_out", f"There is no answer at {count}. {left_out[0].errors[0].detail}")
    work.expect(estimate.total)
    return plans


def across_band(
    band: Band, options: AntennasFileOptions, report: Report, limits: Limits, memo: Memo, progress: Progress
) -> AntennasFileAnswer:
    plans, frequencies = _plans(band, options, limits, report), []
    if len(plans) > 1:  # a sweep's curves would push everyone else's out of the cache
        memo = Memo(len(options.combiners))
    for plan in plans:
        frequencies.append(finished(plan, memo))
        progress(1, len(plans))
    return AntennasFileAnswer(frequencies=frequencies, assumed=report.assumed, **report.closing())


def _answer(upload: Upload, limits: Limits, memo: Memo) -> Download:
    given, report = fields_of(upload.parameters, _LISTS), Report()
    given |= {name: codes_in(given[name]) for name in _LISTS if name in given}
    options = validate(AntennasFileOptions, given, strict=False)
    band = band_of_files(upload.all_attachments(), options, limits, report)
    answer = across_band(band, options, report, limits, memo, upload.progress)
    return Download(io.BytesIO(answer.model_dump_json().encode()), "application/json")


ANTENNAS_FILE = FileOperation(
    "antennas/file",
    "measurement",
    "The diversity of real antennas across the band, from a Touchstone file or their far fields",
    "A far field is CST's .ffs, or a CSV with the columns theta_deg, phi_deg, e_theta_re, e_theta_im, e_phi_re and "
    "e_phi_im, scaled so that |E_θ|² + |E_φ|² is the realised gain.",
    _answer,
    body_types=(),
    answer_type=AntennasFileAnswer,
    options=AntennasFileOptions,
    example=TOUCHSTONE,
    problems={501: "The server was installed without the extra antennas."},
    parts=(FilePart(FILE, "One Touchstone file, or a far field for each port, in their order.", most=MOST_PORTS),),
)
