"""The columns that any kind of link has, from its transmitter to its target."""

from service.files.headings.columns import Choices, Column, label, own_result
from service.files.tables import units

_TX, _RX = "tx|base|near|air", "rx|terminal|far|earth"  # where the two ends are interchangeable
_DIRECTIONS = {
    "downlink": "dl down forward fwd downstream talkout outbound descendente descendant",
    "uplink": "ul up reverse return upstream talkin talkback inbound ascendente montant",
    "a_to_b": "ab",
    "b_to_a": "ba",
    "both": "uldl dlul twoway bidirectional",
}
LOSS_PHRASES = {
    "tx_loss_db": "tx loss antenna? HARDWARE? STATION?, tx DB HARDWARE STATION?, tx loss transmission line STATION?",
    "rx_loss_db": "rx loss antenna? HARDWARE? STATION?, rx DB HARDWARE STATION?, rx loss transmission line STATION?",
    "other_losses_db": "loss|DB|margin CAUSE HARDWARE? other|antenna|shadowing? tx|rx|STATION?, "
    "loss|DB|margin HARDWARE other|antenna?, loss|margin interference tx|rx|STATION?, loss other path? tx|rx|STATION?, "
    "loss transmission line, loss CAUSE other path, ~penetration|mismatch|desense CAUSE?, "
    "noise rise margin? STATION?, rain fading DB",
}


def _coordinates(end: str, who: str, words: str, example: str) -> list[Column]:
    return [
        *(
            Column(f"{end}_{axis}_deg", f"The {who}'s {axis}, for the distance", units.COORDINATE,
                   phrases=f"{axis} {words}", examples=f"{axis[:3].title()} {example}")
            for axis in ("latitude", "longitude")
        ),
        Column(f"{end}_position", "In place of those, both in one cell", units.COORDINATE, None,
               f"~position|location {words}, latitude longitude {words}", f"Coordinates {example}", is_literal=True),
    ]  # fmt: skip


# fmt: off
RADIO_COLUMNS = [
    Column("frequency_mhz", "The carrier frequency", units.MEGAHERTZ, "required",
           "frequency carrier|channel|link|tx?, frequency carrier channel, ~carrier, ~band frequency?, ~MHZ",
           "Freq (GHz)", needs_unit=True),
    Column("distance_m", "The ground distance", units.LENGTH, "from the coordinates",
           "distance link|path|ground? tx|rx? STATION?, distance tx rx, length link|path, range slant, "
           "~range link|cell?, ~radius cell?, ~d, ~required range|distance|radius cell?, ~KM length|path|link|spacing?",
           "Path length (km), Range (mi)", hints="max range|distance", needs_unit=True),
    *_coordinates("tx", "transmitter", _TX, "A"),
    *_coordinates("rx", "receiver", _RX, "B"),
    Column("direction", "Which direction to answer, where the row has both", None, "the one that limits",
           "~direction link?", choices=Choices.of("direction", _DIRECTIONS, later={"link": {}}),
           is_lenient=True, is_known_by_cells=True),
    Column("tx_power_dbm", "Transmit power", units.POWER, "required, or the EIRP",
           "power tx STATION? output? carrier|radio? max?, power output|transmission STATION? carrier|radio? max?, "
           "~power total tx|output STATION?, ~power STATION? carrier|radio?, ~power max STATION, "
           "~tx output|p|radio? STATION?, ~output STATION|radio?",
           "Tx Pwr (W)", needs_unit=True),
    Column("eirp_dbm", "In place of the transmitter's power, gain and loss", units.POWER, None,
           "eirp tx? calculated? STATION?", "EIRP (dBW)", needs_unit=True, is_literal=True),
    Column("erp_dbm", "Likewise, over a dipole", units.POWER, None,
           "erp tx? calculated? STATION?", "ERP (W)", needs_unit=True, is_literal=True),
    Column("tx_gain_dbi", "Transmit antenna gain", units.GAIN, "0",
           "gain|DBI tx antenna? max? STATION?, ~antenna|g tx, ~gain tx array antenna? incl? beamforming?",
           "Antenna gain Tx (dBd)", hints="gain antenna?, gain DBI"),
    Column("rx_gain_dbi", "Receive antenna gain", units.GAIN, "0",
           "gain|DBI rx antenna? max? STATION?, ~antenna|g rx, ~gain rx array antenna? incl? beamforming?",
           "Receiver gain", hints="gain antenna?, gain DBI"),
    Column("antenna_gain_dbi", "The gain at each end, or at the one that its heading names", units.GAIN, None,
           "gain|DBI antenna? max? STATION|eachend|bothends, gain|DBI antenna each",
           "Gain per end (dBi), Gateway antenna (dBi)",
           is_literal=True),
    Column("tx_loss_db", "Losses in the transmitter's feeder", units.DECIBELS, "0",
           LOSS_PHRASES["tx_loss_db"], "Tx cable loss, Tx jumper (dB)", adds_up=True),
    Column("rx_loss_db", "Losses in the receiver's feeder", units.DECIBELS, "0",
           LOSS_PHRASES["rx_loss_db"], "Rx connector losses", adds_up=True),
    Column("feeder_loss_db", "Likewise at each end, or at the one that its heading names", units.DECIBELS, None,
           "loss HARDWARE? antenna? STATION|eachend, DB HARDWARE STATION|eachend, loss transmission line STATION",
           "Feeder loss per end, Waveguide loss A", adds_up=True, is_literal=True),
    Column("other_losses_db", "All other losses, and those that name no end", units.DECIBELS, "0",
           LOSS_PHRASES["other_losses_db"], "Feeder loss, Body loss, Interference margin",
           hints="loss, CAUSE, HARDWARE, margin", adds_up=True),
    Column("other_gains_db", "Further gains. Rename any other, such as a diversity gain, to this", units.DECIBELS,
           "0", "gain handover|handoff soft?", "Handover gain",
           hints="gain diversity|beamforming|array|mimo|tma|lna|amplifier|processing|coding", adds_up=True),
    Column("sensitivity_dbm", "The receiver's sensitivity", units.LEVEL, "required, or the next three",
           "sensitivity rx|radio? STATION? threshold|reference|static?, threshold rx|DBM STATION?, "
           "~threshold STATION?, "
           "~required rx|received power|signal?, ~required signal|rssi STATION?, ~threshold rssi|received|signal, "
           "~s|required DBM", "Rx threshold (dBm)"),
    Column("bandwidth_hz", "The noise bandwidth", units.HERTZ, None,
           "bandwidth noise|carrier|channel|rx|signal|system|occupied|allocated?, width channel",
           "BW (kHz), Ch Width (MHz)",
           needs_unit=True),
    Column("noise_figure_db", "The receiver's noise figure", units.DECIBELS, None, "nf rx|system? STATION?", "NF"),
    Column("required_snr_db", "The SNR that the receiver needs", units.DECIBELS, None,
           "snr required|threshold|limit rx? STATION?", "Required SINR (dB)", hints="snr"),
    Column("noise_floor_dbm", "In place of the bandwidth and the noise figure", units.POWER, None,
           "noise floor rx|measured? STATION?, ~noise power rx|total|effective",
           "Noise floor (dBm)", needs_unit=True),
    Column("target_availability", "The availability wanted", units.FRACTION, None,
           "availability|reliability required time|link|service|annual?, "
           "~availability|reliability time|link|service|annual?, ~sla, ~required PERCENT",
           "Availability (%), Uptime target"),
    Column("target_margin_db", "The least margin wanted", units.DECIBELS, None,
           "margin required|threshold|criterion fading? link|system?",
           "Required fade margin (dB), Min margin", hints="margin, required DB"),
    Column("max_eirp_dbm", "The greatest EIRP allowed", units.POWER, None,
           "eirp max|limit limit? STATION?", "EIRP limit (dBm)", needs_unit=True),
    Column("tx_height_m", "One end's antenna height", units.LENGTH, None,
           "height tx|near antenna?", "Tx antenna height (m)", needs_unit=True, is_literal=True),
    Column("rx_height_m", "The other end's", units.LENGTH, None,
           "height rx|far antenna?", "Height B (m)", needs_unit=True, is_literal=True),
]
TOTAL_LOSS = own_result(
    "own_total_loss_db", units.DECIBELS,
    "loss DB, loss total|overall path|link?, loss total? system|hardware|equipment|fixed tx|rx|STATION?, "
    "loss total HARDWARE? tx|rx|STATION?, loss total transmission line tx|rx|STATION?",
)
OWN_RESULTS = [
    own_result("own_level_dbm", units.POWER,
               "received power|signal? strength? calculated? mean? rx? STATION?, calculated rssi STATION?, "
               "rx power|signal|input|DBM strength? calculated? mean? STATION?"),
    own_result("own_margin_db", units.DECIBELS,
               "margin fading? link|system|net|spare|available|other|flat|thermal|final|remaining|actual|gross|raw? "
               "calculated? STATION?, margin total fading?, margin over|above sensitivity|threshold|required, "
               "spare|surplus DB"),
    TOTAL_LOSS,
    label("availability|reliability time|link|service|annual?, range|radius link|cell?, band, height, floor, "
          "net path loss, packet loss, signal quality|strength?, return loss antenna|tx|rx?, system gain total?, "
          "margin snr|coverage|effective, rx power|signal isotropic, link budget total?, spare, "
          "max path? loss limit|allowable|required?, limit|allowable path loss, coupling loss max, "
          "max range|distance|radius cell|link?, noise power rx?, noise density, snr rx|link, cell|coverage area, "
          "fresnel radius|zone near|first? zone? max?"),
]
# fmt: on

ESSENTIALS = {  # with those that may stand in for each
    "frequency_mhz": (),
    "distance_m": ("loss_db", "rx_latitude_deg"),
    "tx_power_dbm": ("eirp_dbm", "erp_dbm"),
    "sensitivity_dbm": ("noise_figure_db", "noise_floor_dbm"),
}
WANTED = {
    "eirp_dbm": ("erp_dbm", "tx_power_dbm", "mode_tx_power_dbm"),
    "erp_dbm": ("eirp_dbm", "tx_power_dbm", "mode_tx_power_dbm"),
    **ESSENTIALS,
    "noise_figure_db": ("sensitivity_dbm", "mode_sensitivity_dbm", "noise_floor_dbm"),
    "required_snr_db": ("sensitivity_dbm", "mode_sensitivity_dbm"),
    "bandwidth_hz": ("sensitivity_dbm", "mode_sensitivity_dbm", "noise_floor_dbm", "resource_blocks"),
    "target_margin_db": ("target_availability", "location_probability", "shadow_margin_db", "safety_margin_db"),
}
