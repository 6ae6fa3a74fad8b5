"""The columns of a sheet of link budgets, and planners' words for them."""

from service.files.headings.columns import NO, YES, YES_OR_NO, Choices, Column, Names, names_of
from service.files.headings.match import Vocabulary
from service.files.headings.words import words_in
from service.files.kinds.radio_columns import ESSENTIALS, OWN_RESULTS, RADIO_COLUMNS, WANTED
from service.files.tables import units

_FILLERS: Names = {
    name: {} for name in ("model", "fading", "combining", "diversity", "distribution", "pathloss", "loss", "scattering")
}
_MODELS = {
    "fixed": "given manual measured",
    "free_space": "fspl fsl fs friis los itur525 iturp525 p525 espacolivre espaciolibre espacelibre freiraum "
    "freiraumdampfung freifeld",
    "log_distance": "logdist oneslope powerlaw logdistancia logdistanz",
    "two_ray": "2ray tworayground planeearth flatearth doisraios dosrayos deuxrayons zweistrahl",
    "hata": "okumurahata hataokumura",
    "cost231": "cost231hata costhata hatacost231 hatacost",
    "tr38901": "38901 3gpp38901 3gpptr38901 3gpp",
}
_ENVIRONMENTS = {
    "urban": "city smallcity mediumcity smallmediumcity urbano urbana urbain urbaine stadt stadtisch",
    "suburban": "suburb suburbs suburbano suburbana suburbain periurbain banlieue vorstadt vorort",
    "open": "rural openarea openrural ruralopen aberto abierto ouvert rurale landlich offen",
}
_LARGE_CITIES: Names = {
    name: {"environment": "urban", "large_city": True}
    for name in words_in(
        "largecity denseurban urbandense metropolitan urbanlargecity urbanodenso urbaindense grossstadt"
    )
}
_SCENARIOS = {
    "rma": "ruralmacro",
    "uma": "urbanmacro",
    "umi": "urbanmicro umistreetcanyon",
    "inh": "indoorhotspot indooroffice inhoffice",
    **dict.fromkeys(("inf_sl", "inf_dl", "inf_sh", "inf_dh"), ""),
}
_SCENARIO_NAMES = {name: each | {"path_loss": "tr38901"} for name, each in names_of("scenario", _SCENARIOS).items()}
_3GPP = names_of("path_loss", {"tr38901": _MODELS["tr38901"]})
_SIGHT: Names = {"los": {"los": True}, "nlos": {"los": False}}
_LINE_OF_SIGHT = {True: f"{YES} los lineofsight clear", False: f"{NO} nlos nonlos nonlineofsight"}
_AFTER_A_MODEL = names_of("environment", _ENVIRONMENTS) | _LARGE_CITIES | _SCENARIO_NAMES | _SIGHT
_LAWS = {
    "rayleigh": "true",
    "rice": "rician ricean ricek nakagamin nakagamirice",
    "nakagami": "nakagamim",
    "weibull": "",
    "alpha_mu": "αμ",
    "kappa_mu": "κμ",
    "eta_mu": "ημ",
    "hoyt": "nakagamiq",
    "none": "no false off awgn static nenhum ninguno aucun kein keine",
}
_PROFILES = {
    "exponential": "",
    "epa": "epa5",
    "eva": "eva5 eva30 eva70",
    "etu": "etu30 etu70 etu300",
    **dict.fromkeys(("tdl_a", "tdl_b", "tdl_c"), ""),
}
_SPREADS: Names = {
    f"{ns}{unit}": {"delay_spread_s": ns / 1e9} for ns in (10, 30, 100, 300, 1000) for unit in ("", "ns")
}
_RAYLEIGH_PROFILES = {
    name: each | {"fading": "rayleigh"} for name, each in names_of("delay_profile", _PROFILES).items()
}
_MODULATIONS = {"qpsk": "4qam", **{f"qam{order}": f"{order}qam" for order in (16, 64, 256, 1024)}, "ideal": "shannon"}
_RATES: Names = {
    f"{top}{bottom}": {"code_rate": top / bottom} for top, bottom in ((1, 3), (1, 2), (2, 3), (3, 4), (5, 6))
}
_COMBINERS = {
    "none": "no false off single siso",
    "sc": "selection selective",
    "egc": "equalgain",
    "mrc": "maximalratio maximumratio maxratio",
}
_ENDS = {"terminal": "ue mobile device no false", "base": "bs basestation mast tower gateway enb gnb yes true"}
_BUILDINGS = {
    "none": "outdoor outdoors",
    "low": "lowloss",
    "high": "highloss",
    "traditional": "",
    "thermally_efficient": "",
}

# fmt: off
_OWN_COLUMNS = [
    Column("resource_blocks", "With the next, the noise bandwidth, at 12 subcarriers a block", units.NUMBER, None,
           "prb allocated? number|count?", "Allocated PRBs"),
    Column("subcarrier_spacing_hz", "The subcarrier spacing", units.HERTZ, None,
           "scs, subcarrier spacing", "SCS (kHz)", needs_unit=True),
    Column("path_loss", "The path-loss model", None, "`fixed` with a given loss, or else `free_space`",
           "model path loss? type?, model loss, path loss type?, ~path type?, ~model channel?", "Propagation model",
           Choices.of("path_loss", _MODELS, _AFTER_A_MODEL, _FILLERS | _AFTER_A_MODEL),
           is_known_by_cells=True),
    Column("loss_db", "A given path loss, for `fixed`", units.DECIBELS, None,
           "path loss mean|measured|given|fixed|basic|calculated|model? outdoor?, ~free space loss path? calculated?, "
           "loss basic transmission?, loss path? hata|okumura|itm|longley rice?, ~calculated|link loss DB",
           "Path loss (dB), FSPL (dB)", hints="loss", is_literal=True),
    Column("gas_loss_db", "Your own gas loss, as is any loss that is headed so. The larger of it and ours counts",
           units.DECIBELS, "ours", is_literal=True),
    Column("diffraction_loss_db", "Likewise for diffraction", units.DECIBELS, "ours", is_literal=True),
    Column("exponent", "For `log_distance`", units.NUMBER, None,
           "exponent path|loss number?, exponent path loss number?, ~exponent number?", "Path loss exponent"),
    Column("reference_distance_m", "For `log_distance`", units.LENGTH, "1",
           "reference distance", "d0 (m)", needs_unit=True),
    Column("reference_loss_db", "For `log_distance`", units.DECIBELS, "free space", "reference loss path?"),
    Column("base_height_m", "The base station's antenna height", units.LENGTH, "the higher end's",
           "height base antenna? tx|rx?", "Tower height (ft), hBS (m)", hints="height antenna", needs_unit=True),
    Column("terminal_height_m", "The terminal's antenna height", units.LENGTH, "the lower end's",
           "height terminal antenna? tx|rx?", "UE height (m)", hints="height antenna", needs_unit=True),
    Column("environment", "For `hata`", None, "`urban`",
           "environment type?, ~area|terrain|land type|use?, ~scenario", "Clutter, Area type",
           Choices.of("environment", _ENVIRONMENTS, _LARGE_CITIES, _FILLERS | _LARGE_CITIES), is_known_by_cells=True),
    Column("large_city", "For `hata` and `cost231`", None, "`false`", "city large|big",
           choices=Choices.of("large_city", YES_OR_NO)),
    Column("scenario", "For `tr38901`", None, None, "~scenario 3gpp|deployment|channel?",
           choices=Choices(tuple(_SCENARIOS), _SCENARIO_NAMES | _3GPP, _SCENARIO_NAMES | _SIGHT | _FILLERS),
           is_literal=True, is_label_too=True),
    Column("los", "For `tr38901`", None, None, "los condition|state?, ~condition link|channel|path", "Line of sight",
           Choices.of("los", _LINE_OF_SIGHT, later=_SIGHT)),
    Column("building_height_m", "For `rma`", units.LENGTH, "5", "building height mean?", needs_unit=True),
    Column("street_width_m", "For `rma`", units.LENGTH, "20", "street|road width mean?", needs_unit=True),
    Column("building_entry", "The building, by TR 38.901 (low or high loss) or P.2109", None, "outdoors",
           "~building entry|penetration model|type|loss?, ~o2i model|type|loss?, ~building type", "O2I model",
           Choices.of("building_entry", _BUILDINGS, later=_FILLERS), is_literal=True),
    Column("indoor_distance_m", "For `low` and `high`: how far from the outer wall", units.LENGTH, "0",
           "indoor distance|depth", "Indoor depth (m)", needs_unit=True),
    Column("entry_probability", "For P.2109: the probability that the loss is not exceeded", units.FRACTION, None,
           "probability entry building? loss?", "BEL probability"),
    Column("shadowing_sigma_db", "The standard deviation of the shadowing", units.DECIBELS,
           "0, or the scenario's of `tr38901`",
           "sigma shadowing fading?, sigma location|sf, ~sigma, location variability, shadowing deviation fading?",
           "Sigma (dB), Log-normal std", hints="shadowing"),
    Column("location_probability", "The share of locations that must meet the target", units.FRACTION,
           "shadowing is averaged",
           "location probability|availability|reliability coverage? required?, "
           "edge probability|reliability cell? coverage? required?, ~edge coverage cell? required?",
           "Cell edge probability", hints="confidence|probability"),
    Column("shadow_margin_db", "Your own margin for shadowing, in place of a σ and a target", units.DECIBELS, None,
           "margin shadowing fading? required?", "Log-normal margin (dB)"),
    Column("fast_fading_margin_db", "Likewise for fast fading, in place of an availability", units.DECIBELS, None,
           "margin fast|multipath|rayleigh fading required?", "Fast fading margin"),
    Column("safety_margin_db", "A further one. The three add up to the least margin", units.DECIBELS, None,
           "margin safety|engineering|planning", "Engineering margin"),
    Column("delay_profile", "With a bandwidth, this makes the channel wideband", None, "`exponential` with a spread",
           "profile delay power?, ~profile channel|multipath, ~channel model|type?", "Delay profile",
           Choices.of("delay_profile", _PROFILES, later=_SPREADS)),
    Column("fading", "The fading law", None, "`rayleigh`",
           "fading model|type fast|channel|multipath?, ~fading fast|channel|multipath?, ~channel model|type?, ~model",
           "Fading model", Choices.of("fading", _LAWS, _RAYLEIGH_PROFILES, _FILLERS | _SPREADS)),
    Column("k_factor_db", "For `rice` and `kappa_mu`", units.RATIO, None,
           "k factor? rice?, rice factor", "K (dB), Rician K-factor (linear)", needs_unit=True),
    Column("m", "For `nakagami`", units.NUMBER, None, "nakagami factor|parameter?", "Nakagami m"),
    Column("alpha", "For `weibull` and `alpha_mu`", units.NUMBER, None, "alpha weibull?, weibull shape"),
    Column("mu", "For `alpha_mu`, `kappa_mu` and `eta_mu`", units.NUMBER, None, "mu"),
    Column("eta", "For `eta_mu`", units.NUMBER, None, "~eta", is_literal=True),
    Column("q", "For `hoyt`", units.NUMBER, None, "~q hoyt|nakagami?", is_literal=True),
    Column("delay_spread_s", "The rms delay spread", units.TIME, "flat fading",
           "delay spread rms?, ~ds rms?", "Delay spread (ns)", needs_unit=True),
    Column("wideband_receiver", "For a wideband channel", None, "`ofdm`", "~waveform", "Waveform",
           Choices.of("wideband_receiver", {"ofdm": "ofdma cpofdm", "matched_filter": "rake"}), is_lenient=True),
    Column("modulation", "For `ofdm`, with the code rate", None, "the one that suits the required SNR",
           "~modulation scheme|type?, ~mcs", choices=Choices.of("modulation", _MODULATIONS, later=_RATES),
           is_lenient=True),
    Column("code_rate", "For `ofdm`, as `0.5` or `1/2`", units.FRACTION, None, "~code|coding|fec rate", "Coding rate",
           is_lenient=True),
    Column("speed_kmh", "The terminal's speed", units.SPEED, "no fade rates",
           "speed terminal|vehicle|air?, ~v", "Vehicle speed (mph)", needs_unit=True),
    Column("doppler_hz", "In place of the speed", units.HERTZ, None, "doppler max? shift|frequency?", "Max Doppler"),
    Column("combiner", "How the antennas are combined", None, "one antenna",
           "combiner diversity? model|type|scheme?, ~diversity rx? model|type|scheme?", "Combining, Diversity",
           Choices.of("combiner", _COMBINERS, later=_FILLERS)),
    Column("antennas", "The count of receive antennas, in a row", units.NUMBER, "2 with a combiner",
           "~antennas rx|diversity? count|number?, count|number antenna rx?, diversity order, ~rx count, "
           "~rx chains|ports count|number?, ~antennas rx STATION count|number?", "Number of Rx antennas",
           is_literal=True),
    Column("spacing_m", "The step between the antennas", units.LENGTH, None,
           "spacing antenna|diversity|element rx?, ~spacing", "Antenna spacing (cm)", needs_unit=True),
    Column("spacing_wavelengths", "In place of that", units.WAVELENGTHS, None,
           "spacing antenna|diversity|element? rx?", "Spacing (λ)", needs_unit=True),
    Column("power_correlation", "In place of a spacing; 0 is independent", units.FRACTION, None,
           "power correlation coefficient?"),
    Column("cross_polar", "The antennas are cross-polar pairs, and the step is between pairs", None, "`false`",
           "~x|cross|dual pol|polar|polarised|polarized|polarisation, ~xpol", "X-pol",
           Choices.of("cross_polar", {True: f"{YES} x xpol 45", False: NO}), is_lenient=True),
    Column("antennas_at", "Where the receive antennas stand", None, "`terminal`",
           "~antennas base, ~antennas|diversity location|position", "Antennas at base",
           Choices.of("antennas_at", _ENDS), is_label_too=True),
    Column("axis_angle_deg", "The angle of the row to the motion", units.ANGLE, "90", "axis angle? antenna?"),
    Column("imbalance_db", "How far each further antenna is below the first", units.DECIBELS, "0",
           "imbalance branch|power|gain|antenna?", "Branch imbalance"),
    Column("shadowing_correlation", "Below 1, the antennas are separate sites", units.FRACTION, "1",
           "shadowing correlation fading?"),
    Column("tx_antennas", "The count of transmit antennas that share the power", units.NUMBER, "1",
           "~antennas tx STATION? count|number?, count|number antenna tx, ~tx chains|ports count|number?",
           "Number of Tx antennas", is_literal=True),
    Column("independent_attempts", "The count of tries that fade independently", units.NUMBER, "1",
           "independent attempts|tries|transmissions count|number?",
           hints="attempts|retries|retransmissions|repetitions"),
    Column("scattering", "Where the waves come from", None, "`von_mises` with either of the next two",
           "~scattering model|type?", is_literal=True,
           choices=Choices.of("scattering", {"isotropic": "uniform clarke jakes", "von_mises": ""}, later=_FILLERS)),
    Column("kappa", "The concentration of `von_mises`", units.NUMBER, None, "~kappa scattering?", is_literal=True),
    Column("angle_spread_deg", "In place of that: κ = 1/spread², in radians", units.ANGLE, None,
           "spread angle|angular", "Angular spread"),
    Column("mean_angle_deg", "The mean azimuth of `von_mises`", units.ANGLE, "0", "mean angle arrival?, mean aoa"),
    Column("direct_path_angle_deg", "The azimuth of the direct path", units.ANGLE, "the mean azimuth, or 90",
           "angle direct path?, angle los", "LOS angle"),
    Column("interferer_inr_db", "An interferer's power over the noise; each such column is one more", units.DECIBELS,
           None, "inr interference? near|far|3|4|5|6?", "INR (dB), Interferer 2 INR", is_list=True),
]
# fmt: on
_SYNONYMS = {
    "prb": "prbs rb rbs resource+block resource+blocks nrb nprb",
    "allocated": "used assigned scheduled alloc",
    "subcarrier": "sub+carrier",
    "safety": "seguranca seguridad securite sicherheits",
    "scenario": "cenario escenario szenario",
}
_FREQUENCY = RADIO_COLUMNS[0]._replace(default="required, unless the loss is given")
VOCABULARY = Vocabulary(
    [_FREQUENCY, *RADIO_COLUMNS[1:], *_OWN_COLUMNS, *OWN_RESULTS],
    ESSENTIALS | {"frequency_mhz": ("loss_db",)},
    wanted={"loss_db": ("path_loss",)} | WANTED | {"frequency_mhz": ("loss_db",)},
    synonyms=_SYNONYMS,
)
