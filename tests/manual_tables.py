"""Writes the tables of columns and results in docs/spreadsheets.md again: `python -m tests.manual_tables`.

A row explains some related columns. Its text takes the default and the choices of the row's nth column from the
source, as `{n.default}` and `{n.choices}`. Every column and every result must have a row.
"""

import re
from types import SimpleNamespace

from service.files.kinds.links.kind import KIND
from tests.servers import ROOT

PAGE = ROOT / "docs/spreadsheets.md"

# fmt: off
COLUMNS = {
    "Radios": {
        "frequency_mhz": "The carrier frequency. It is required unless you give the path loss.",
        "tx_power_dbm eirp_dbm erp_dbm": "Give the transmit power, the EIRP or the ERP.",
        "tx_gain_dbi rx_gain_dbi": "The antenna gains, which are {0.default} unless you give them.",
        "tx_loss_db rx_loss_db": "The feeder losses.",
        "antenna_gain_dbi feeder_loss_db": "A gain or a feeder loss that is the same at both ends.",
        "other_losses_db other_gains_db": "Any further losses and gains.",
        "sensitivity_dbm": "The receiver's sensitivity.",
        "required_snr_db bandwidth_hz noise_figure_db noise_floor_dbm":
            "Without a sensitivity, give the required SNR. Add either the bandwidth and the noise figure, "
            "or the noise floor.",
        "resource_blocks subcarrier_spacing_hz":
            "These can replace the bandwidth. The transmit power is then the power in those blocks.",
        "direction": "The direction to compute: {0.choices}.",
    },
    "Targets": {
        "target_availability target_margin_db location_probability":
            "The availability, margin or share of locations that you need. The strictest counts.",
        "shadow_margin_db fast_fading_margin_db safety_margin_db":
            "Your own allowances, which add up to the margin that you need.",
        "max_eirp_dbm": "The highest EIRP allowed.",
    },
    "Path": {
        "distance_m": "The ground distance.",
        "tx_latitude_deg tx_longitude_deg rx_latitude_deg rx_longitude_deg tx_position rx_position":
            "Coordinates can replace the distance. It is then measured on a sphere, which errs by up to 0.6 %.",
        "path_loss": "The model: {0.choices}.",
        "loss_db": "Your own path loss, for `fixed`.",
        "base_height_m terminal_height_m": "The antenna heights of the base station and the terminal.",
        "tx_height_m rx_height_m": "If you give these heights instead, the higher end is taken as the base station.",
        "exponent reference_distance_m reference_loss_db":
            "The parameters of `log_distance`. The default reference is {2.default} at {1.default} m.",
        "environment": "The environment for `hata`: {0.choices}. The default is {0.default}.",
        "large_city": "Set `true` for a large city in `hata` or `cost231`.",
        "scenario los building_height_m street_width_m":
            "The parameters of `tr38901`. The scenario is {0.choices}, and `los` is {1.choices}.",
        "building_entry": "The type of building around the terminal: {0.choices}.",
        "indoor_distance_m": "The distance from the outer wall, for the TR 38.901 types `low` and `high`.",
        "entry_probability": "The probability that the entry loss is not exceeded, for the two P.2109 types.",
        "gas_loss_db diffraction_loss_db": "Your own losses, which are used if they exceed the computed ones.",
        "shadowing_sigma_db": "The standard deviation of the shadowing. The default is 0, except in `tr38901`.",
    },
    "Fading": {
        "fading": "The fading law: {0.choices}. The default is {0.default}.",
        "k_factor_db m alpha mu eta q": "The parameters of that law.",
        "speed_kmh doppler_hz": "Give either one to get fade rates and durations.",
        "delay_profile delay_spread_s":
            "With a bandwidth, these make the channel wideband. The profile is {0.choices}.",
        "wideband_receiver": "The receiver of a wideband channel: {0.choices}. The default is {0.default}.",
        "modulation code_rate": "For OFDM, give {0.choices}, with a rate such as `1/2`.",
        "scattering kappa angle_spread_deg mean_angle_deg direct_path_angle_deg":
            "Scattering is {0.choices}. The others describe the angles of arrival.",
        "interferer_inr_db": "An interferer's power over the noise. Use one column for each interferer.",
    },
    "Diversity": {
        "combiner": "How the receive antennas are combined: {0.choices}.",
        "antennas": "The number of receive antennas, which all have the same fading law. The default is {0.default}.",
        "spacing_m spacing_wavelengths power_correlation": "Give one of these if there are several antennas.",
        "antennas_at":
            "Set `base` for antennas on a mast. The default, {0.default}, overstates their diversity by several dB.",
        "cross_polar": "If true, the antennas are cross-polar pairs, and the spacing is between pairs.",
        "axis_angle_deg": "The angle between the row of antennas and the motion. The default is {0.default}.",
        "imbalance_db": "How much weaker each further antenna is than the first.",
        "shadowing_correlation": "A value below 1 makes the antennas separate sites.",
        "tx_antennas": "The number of transmit antennas that share the power.",
        "independent_attempts": "The number of transmissions of a packet that fade independently.",
    },
}
RESULTS = {
    "verdict meets_target": "Whether the link meets its target and any EIRP limit. Both are empty without a target.",
    "margin_db": "The mean received power less the sensitivity.",
    "required_margin_db spare_db": "The margin that the target needs, and how much is left over.",
    "availability outage": "The fractions of time above and below the sensitivity.",
    "lcr_hz afd_s": "The number of outages a second, and their average length.",
    "max_path_loss_db max_distance_m": "The greatest path loss and distance that meet the target.",
    "eirp_dbm path_loss_db gas_loss_db diffraction_loss_db rx_power_dbm sensitivity_dbm shadowing_sigma_db doppler_hz":
        "The terms of the budget.",
    "limiting_direction other_margin_db": "The weaker direction of a two-way link, and the other direction's margin.",
    "relative_error": "An estimate of the numerical error.",
    "assumed": "The defaults that were used, in words.",
    "warnings error": "The row's warnings, and the reason if it has no results.",
}
# fmt: on


def _facts_of(name):
    column = KIND.vocabulary.columns[name]
    *others, last = [f"`{choice}`" for choice in column.choices.values] if column.choices else [""]
    return SimpleNamespace(default=column.default, choices=f"{', '.join(others)} or {last}")


def _check_names(tables, expected):
    listed = [name for table in tables for names in table for name in names.split()]
    assert sorted(listed) == sorted(expected), f"give each of these one row: {set(listed) ^ set(expected)}"


def _with_table(page, heading, meanings):
    lines = [f"| {heading} | Meaning |\n", "|---|---|\n"]
    for names, meaning in meanings.items():
        lines.append(f"| {', '.join(f'`{name}`' for name in names.split())} | {meaning} |\n")
    before, after = re.split(rf"(?m)^\| {heading} \|.*\n(?:\|.*\n)*", page)
    return before + "".join(lines) + after


def with_tables(page):
    """Each table is found by its first heading."""
    _check_names(COLUMNS.values(), KIND.vocabulary.columns)
    _check_names([RESULTS], KIND.results)
    for heading, table in COLUMNS.items():
        meanings = {names: text.format(*map(_facts_of, names.split())) for names, text in table.items()}
        page = _with_table(page, heading, meanings)
    return _with_table(page, "Result", RESULTS)


if __name__ == "__main__":
    PAGE.write_text(with_tables(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
