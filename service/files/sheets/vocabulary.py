"""Every column of a sheet of links, and the words that planners use for it. The manual's table is written from this.

A heading is read as a column only when all its words fit one of the column's phrases, in any order. In a phrase, `a|b`
is either word and `a?` may be left out. A phrase that starts with `~` has other meanings too, so the cells must fit.
"""

from typing import NamedTuple

from service.files.sheets import units
from service.files.sheets.units import Quantity

# Each word of the phrases, with those that mean the same. Two words joined by + count as one.
SYNONYMS = {
    "tx": "transmit transmitter transmitting transmitted xmit xmtr sender",
    "rx": "receive receiver receiving rcv rcvr",
    "base": "bs bts base+station basestation enb enodeb gnb gnodeb nodeb gateway gw ap access+point tower mast "
    "repeater sector hub",
    "terminal": "ue ut ms mobile+station mobile portable handheld handset node device sensor cpe client "
    "subscriber remote user",
    "near": "a 1 from start local",
    "far": "b 2 to",
    "frequency": "freq f fc",
    "carrier": "centre center operating rf",
    "distance": "dist",
    "link": "hop",
    "path": "propagation prop",
    "model": "method law distribution",
    "power": "pwr pow",
    "output": "out conducted pa",
    "antenna": "ant aerial dish",
    "antennas": "branches aerials n+rx no+rx num+rx number+rx",
    "gain": "gains",
    "loss": "losses attenuation atten att absorption",
    "sensitivity": "sens",
    "threshold": "thresh",
    "bandwidth": "bw",
    "nf": "noise+figure",
    "snr": "sinr cnr cinr s+n c+n",
    "required": "req reqd min minimum needed wanted desired target objective goal requirement design",
    "availability": "avail uptime",
    "probability": "prob",
    "location": "locations loc",
    "sigma": "σ std stdev stddev sd std+dev std+deviation standard+deviation standard+dev st+dev",
    "shadowing": "shadow lognormal log+normal slow",
    "fading": "fade",
    "height": "ht hgt h agl",
    "speed": "velocity",
    "exponent": "exp ple",
    "reference": "ref",
    "environment": "env clutter morphology",
    "type": "class category",
    "los": "line+sight nlos",
    "rice": "rician ricean",
    "combiner": "combining",
    "spacing": "separation",
    "correlation": "corr",
    "number": "num no n",
    "interference": "interferer interferers interf",
    "inr": "i+n",
    "latitude": "lat",
    "longitude": "lon long lng",
    "angle": "azimuth",
    "max": "maximum peak",
    "mean": "average avg median",
    "alpha": "α",
    "mu": "μ",
    "kappa": "κ",
    "eta": "η",
}
RUN_TOGETHER = {  # one word for several
    "pathloss": "path loss",
    "pl": "path loss",
    "kfactor": "k factor",
    "pt": "tx power",
    "ptx": "tx power",
    "gtx": "tx gain",
    "grx": "rx gain",
    "gt": "tx gain",
    "gr": "rx gain",
    "hb": "base height",
    "hm": "terminal height",
    "d2d": "distance",
    "d0": "reference distance",
    "pl0": "reference loss",
    "nrx": "rx antennas",
}
FILLERS = "of the in at and for or with value level assumed nominal typical typ estimated est approx site end side"

STATIONS = ("base", "terminal", "near", "far")  # an end that may be either the transmitter or the receiver
# What a loss may be due to. Any number of these, with `loss` or a unit of dB, make a heading that is added in.
HARDWARE_LOSSES = (
    "feeder feeders feed feedline line cable cables cabling coax coaxial waveguide connector connectors jumper jumpers "
    "pigtail duplexer diplexer combiner splitter coupler circulator isolator filter branching switch arrestor arrester "
    "lightning surge radome insertion attenuator pad"
)
PATH_LOSSES = (
    "body head hand human building buildings wall walls floor floors window indoor outdoor entry o2i bpl vehicle car "
    "foliage vegetation tree trees environment diffraction obstruction obstacle atmospheric atmosphere gas gaseous "
    "oxygen rain pointing misalignment alignment implementation enclosure polarisation polarization pol"
)
UNNAMED_LOSSES = "other others misc miscellaneous additional extra excess interference"  # these need the word `loss`
LOSSES_BY_THEMSELVES = "penetration mismatch"
MARGINS_THAT_ARE_LOSSES = "interference body building penetration indoor vehicle foliage rain implementation"

# A heading that is not read gets a warning if it has one of these. The second kind needs numbers beneath it.
RADIO_TOPICS = "fading shadowing diversity combiner scattering environment los"
RADIO_QUANTITIES = (
    "loss gain margin power eirp erp sensitivity threshold frequency bandwidth distance range radius sigma snr inr nf "
    "noise interference availability reliability probability coverage doppler speed antennas spacing "
    "correlation exponent k rice nakagami weibull spread rssi rsrp rsl vswr xpd mapl eb ebno mimo required "
    "chains elements array gateways unavailability downtime confidence nines rho ρ ecc mds iot lnf gamma "
    "lt lr lc lb lp lna tma amplifier booster backoff efficiency pigtail splitter attenuator pad radome duplexer "
    "bpl o2i indoor walls trees polarisation polarization diffraction obstruction fresnel pout fm "
    f"feeder cable coax connector connectors jumper foliage body {LOSSES_BY_THEMSELVES}"
)
RADIO_STEMS = (
    "dampfung daempfung verlust gewinn verfugbar antennen disponib perte perdid perdit perda ganancia ganho verlies "
    "потер затухан усилен 损耗 增益"
)
CLERICAL_WORDS = "id name ticket owner date serial code cost price budget elevation altitude easting northing battery"

_STATION = "|".join(STATIONS)
_TX, _RX = "tx|base|near", "rx|terminal|far"  # where the two ends are interchangeable
_ANY_END = f"tx|rx? {_STATION}?"


class Column(NamedTuple):
    name: str
    meaning: str
    quantity: Quantity | None = None  # None for a word
    default: str | None = None
    phrases: str = ""  # separated by commas
    examples: str = ""  # for the manual, likewise
    needs_unit: bool = False  # a bare number could be in either of two usual units
    adds_up: bool = False


def _coordinates(end: str, who: str, words: str, example: str) -> list[Column]:
    return [
        Column(
            f"{end}_{axis}_deg", f"The {who}'s {axis}, for the distance", units.COORDINATE,
            phrases=f"{axis} {words}", examples=f"{axis[:3].title()} {example}",
        )
        for axis in ("latitude", "longitude")
    ]  # fmt: skip


# fmt: off
_TABLE = [
    Column("frequency_mhz", "The carrier frequency", units.MEGAHERTZ, "required",
           "frequency carrier|channel|link|tx?, frequency carrier channel, ~carrier, ~band frequency?",
           "Freq (GHz)", needs_unit=True),
    Column("distance_m", "The ground distance", units.LENGTH, "from the coordinates",
           f"distance link|path|ground? {_ANY_END}, distance far {_STATION}, distance tx rx, length link|path, "
           "~range link|cell?, ~radius cell?, ~d", "Path length (km), Range (mi)", needs_unit=True),
    *_coordinates("tx", "transmitter", _TX, "A"),
    *_coordinates("rx", "receiver", _RX, "B"),
    Column("tx_power_dbm", "Transmit power", units.POWER, "required, or the EIRP",
           f"power tx {_STATION}? output? carrier? max?, power output|transmission {_STATION}? carrier? max?, "
           f"~power {_STATION}? carrier|radio?, ~tx output|p?", "Tx Pwr (W)", needs_unit=True),
    Column("eirp_dbm", "In place of the transmitter's power, gain and loss", units.POWER, None,
           f"eirp tx? {_STATION}?", "EIRP (dBW)", needs_unit=True),
    Column("erp_dbm", "Likewise, over a dipole", units.POWER, None,
           f"erp tx? {_STATION}?", "ERP (W)", needs_unit=True),
    Column("tx_gain_dbi", "Transmit antenna gain", units.GAIN, "0",
           f"gain tx antenna? max? {_STATION}?, ~antenna|g tx", "Antenna gain Tx (dBd)"),
    Column("rx_gain_dbi", "Receive antenna gain", units.GAIN, "0",
           f"gain rx antenna? max? {_STATION}?, ~antenna|g rx", "Receiver gain"),
    Column("tx_loss_db", "Losses in the transmitter's feeder", units.DECIBELS, "0",
           examples="Tx cable loss, Tx jumper (dB)", adds_up=True),
    Column("rx_loss_db", "Losses in the receiver's feeder", units.DECIBELS, "0",
           examples="Rx connector losses", adds_up=True),
    Column("other_losses_db", "All other losses, and those that name no end", units.DECIBELS, "0",
           "noise rise", "Feeder loss, Body loss, Foliage (dB), Interference margin", adds_up=True),
    Column("sensitivity_dbm", "The receiver's sensitivity", units.POWER, "required, or the next three",
           f"sensitivity rx? {_STATION}? threshold|reference?, threshold rx {_STATION}?, ~threshold, "
           "~required rx power|signal?, required rssi|rsl", "Rx threshold (dBm)"),
    Column("bandwidth_hz", "The noise bandwidth", units.HERTZ, None,
           "bandwidth noise|carrier|channel|rx|signal?, width channel", "BW (kHz)", needs_unit=True),
    Column("noise_figure_db", "The receiver's noise figure", units.DECIBELS, None,
           f"nf rx? {_STATION}?", "NF"),
    Column("required_snr_db", "The SNR that the receiver needs", units.DECIBELS, None,
           "snr required|threshold|limit rx?", "Required SINR (dB)"),
    Column("target_availability", "The availability wanted", units.FRACTION, "no verdict",
           "availability|reliability required time|link|service|annual?, "
           "~availability|reliability time|link|service|annual?, ~sla",
           "Availability (%), Uptime target"),
    Column("path_loss", "The path-loss model", None, "`fixed` with a given loss",
           "model path loss? type?, model loss, path loss type?, ~path type?, ~model channel?", "Propagation model"),
    Column("loss_db", "A given path loss, for `fixed`", units.DECIBELS, None,
           "path loss mean|predicted|measured|given|fixed|basic?", "Path loss (dB)"),
    Column("exponent", "For `log_distance`", units.NUMBER, None,
           "exponent path|loss number?, exponent path loss number?, ~exponent number?", "Path loss exponent"),
    Column("reference_distance_m", "For `log_distance`", units.LENGTH, "1",
           "reference distance", "d0 (m)", needs_unit=True),
    Column("reference_loss_db", "For `log_distance`", units.DECIBELS, "free space", "reference loss path?"),
    Column("base_height_m", "The base station's antenna height", units.LENGTH, None,
           "height base antenna? tx|rx?", "Tower height (ft), hBS (m)", needs_unit=True),
    Column("terminal_height_m", "The terminal's antenna height", units.LENGTH, None,
           "height terminal antenna? tx|rx?", "UE height (m)", needs_unit=True),
    Column("tx_height_m", "In place of those two: the higher end is the base", units.LENGTH, None,
           "height tx|near antenna?", "Tx antenna height (m)", needs_unit=True),
    Column("rx_height_m", "The other end's", units.LENGTH, None,
           "height rx|far antenna?", "Height B (m)", needs_unit=True),
    Column("environment", "For `hata`", None, "`urban`",
           "environment type?, ~area|terrain|land type|use?", "Clutter, Area type"),
    Column("large_city", "For `hata` and `cost231`", None, "`false`", "city large|big"),
    Column("scenario", "For `tr38901`", None, None, "~scenario 3gpp|deployment|channel?"),
    Column("los", "For `tr38901`", None, None, "los condition|state?, ~condition link|channel|path", "Line of sight"),
    Column("building_height_m", "For `rma`", units.LENGTH, "5", "building height mean?", needs_unit=True),
    Column("street_width_m", "For `rma`", units.LENGTH, "20", "street|road width mean?", needs_unit=True),
    Column("shadowing_sigma_db", "The standard deviation of the shadowing", units.DECIBELS, "0",
           "sigma shadowing fading?, sigma location|sf, ~sigma, location variability",
           "Sigma (dB), Log-normal std"),
    Column("location_probability", "The share of places that must meet the target", units.FRACTION,
           "shadowing is averaged",
           "location probability|availability|reliability coverage? required?, "
           "edge probability|reliability cell? coverage? required?", "Cell edge probability"),
    Column("fading", "The fading law", None, "`rayleigh`",
           "fading model|type fast|channel|multipath?, ~fading fast|channel|multipath?, ~channel model|type?, ~model",
           "Fading model"),
    Column("k_factor_db", "For `rice` and `kappa_mu`", units.RATIO, None,
           "k factor? rice?, rice factor", "K (dB), Rician K-factor (linear)", needs_unit=True),
    Column("m", "For `nakagami`", units.NUMBER, None, "m nakagami factor|parameter?, m factor|parameter", "Nakagami m"),
    Column("alpha", "For `weibull` and `alpha_mu`", units.NUMBER, None, "alpha weibull?, weibull shape"),
    Column("mu", "For `alpha_mu`, `kappa_mu` and `eta_mu`", units.NUMBER, None, "mu"),
    Column("eta", "For `eta_mu`", units.NUMBER, None, "~eta"),
    Column("q", "For `hoyt`", units.NUMBER, None, "~q hoyt|nakagami?"),
    Column("speed_kmh", "The terminal's speed", units.SPEED, "no fade rates",
           "speed terminal|vehicle|train?, ~v", "Vehicle speed (mph)", needs_unit=True),
    Column("doppler_hz", "In place of the speed", units.HERTZ, None, "doppler max? shift|frequency?", "Max Doppler"),
    Column("combiner", "How the antennas are combined", None, "one antenna",
           "combiner diversity? model|type|scheme?, ~diversity rx? model|type|scheme?", "Combining, Diversity"),
    Column("antennas", "The count of receive antennas, in a row", units.NUMBER, "2 with a combiner",
           "~antennas rx|diversity? count|number?, count antenna rx?, diversity order, ~rx count, "
           "~rx chains|ports count|number?", "Number of Rx antennas"),
    Column("spacing_m", "The step between the antennas", units.LENGTH, None,
           "spacing antenna|diversity|element rx?, ~spacing", "Antenna spacing (cm)", needs_unit=True),
    Column("spacing_wavelengths", "In place of that", units.WAVELENGTHS, None,
           "spacing antenna|diversity|element? rx?", "Spacing (λ)", needs_unit=True),
    Column("power_correlation", "In place of a spacing; 0 is independent", units.FRACTION, None,
           "power correlation coefficient?"),
    Column("axis_angle_deg", "The angle of the row to the motion", units.ANGLE, "90", "axis angle? antenna?"),
    Column("imbalance_db", "How far each further antenna is below the first", units.DECIBELS, "0",
           "imbalance branch|power|gain|antenna?", "Branch imbalance"),
    Column("shadowing_correlation", "Below 1, the antennas are separate sites", units.FRACTION, "1",
           "shadowing correlation fading?"),
    Column("scattering", "Where the waves come from", None, "`von_mises` with either of the next two",
           "~scattering model|type?"),
    Column("kappa", "The concentration of `von_mises`", units.NUMBER, None, "~kappa scattering?"),
    Column("angle_spread_deg", "In place of that: κ = 1/spread², in radians", units.ANGLE, None,
           "spread angle|angular", "Angular spread"),
    Column("mean_angle_deg", "The mean azimuth of `von_mises`", units.ANGLE, "0", "mean angle arrival?, mean aoa"),
    Column("direct_path_angle_deg", "The azimuth of the direct path", units.ANGLE, "the mean azimuth, or 90",
           "angle direct path?, angle los", "LOS angle"),
    Column("interferer_inr_db", "An interferer's power over the noise; each such column is one more", units.DECIBELS,
           None, "inr interference? near|far|3|4|5|6?", "INR (dB), Interferer 2 INR"),
]
# fmt: on
COLUMNS = {column.name: column for column in _TABLE}
ESSENTIALS = {  # with those that may stand in for each
    "frequency_mhz": (),
    "distance_m": ("loss_db", "rx_latitude_deg"),
    "tx_power_dbm": ("eirp_dbm", "erp_dbm"),
    "sensitivity_dbm": ("noise_figure_db",),
}

# The names that a word column's values go by. A cell may string several together, as in `3GPP UMa NLOS`.
_TRUE = "true yes y 1 wahr ja vrai oui verdadero verdadeiro vero waar"  # spreadsheets translate TRUE and FALSE
_FALSE = "false no n 0 falsch nein faux non falso onwaar"
CHOICES: dict[str, dict[str | bool, str]] = {
    "path_loss": {
        "fixed": "given manual measured",
        "free_space": "fspl fsl fs friis los itur525 iturp525 p525",
        "log_distance": "logdist oneslope powerlaw",
        "two_ray": "2ray tworayground planeearth flatearth",
        "hata": "okumurahata hataokumura",
        "cost231": "cost231hata costhata hatacost231 hatacost",
        "tr38901": "38901 3gpp38901 3gpptr38901 3gpp",
    },
    "environment": {
        "urban": "city smallcity mediumcity smallmediumcity",
        "suburban": "suburb suburbs",
        "open": "rural openarea openrural ruralopen",
    },
    "large_city": {True: _TRUE, False: _FALSE},
    "scenario": {
        "rma": "ruralmacro",
        "uma": "urbanmacro",
        "umi": "urbanmicro umistreetcanyon",
        "inh": "indoorhotspot indooroffice inhoffice",
        **dict.fromkeys(("inf_sl", "inf_dl", "inf_sh", "inf_dh"), ""),
    },
    "los": {True: f"{_TRUE} los lineofsight", False: f"{_FALSE} nlos nonlos nonlineofsight"},
    "fading": {
        "rayleigh": "",
        "rice": "rician ricean ricek nakagamin nakagamirice",
        "nakagami": "nakagamim",
        "weibull": "",
        "alpha_mu": "αμ",
        "kappa_mu": "κμ",
        "eta_mu": "ημ",
        "hoyt": "nakagamiq",
    },
    "combiner": {
        "none": "no off single siso",
        "sc": "selection selective",
        "egc": "equalgain",
        "mrc": "maximalratio maximumratio maxratio",
    },
    "scattering": {"isotropic": "uniform clarke jakes", "von_mises": ""},
}
LARGE_CITIES = "largecity denseurban urbandense metropolitan urbanlargecity"  # urban, with large_city
CHOICE_FILLERS = "model fading combining diversity distribution pathloss loss scattering"
