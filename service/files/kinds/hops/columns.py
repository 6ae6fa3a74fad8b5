"""The columns of a sheet of fixed links, and the words that planners use for them."""

import re

from service.files.headings.columns import NO, YES, Choices, Column, label, own_result
from service.files.headings.match import Vocabulary
from service.files.headings.words import GASES
from service.files.kinds.radio_columns import ESSENTIALS, OWN_RESULTS, RADIO_COLUMNS, WANTED
from service.files.tables import units
from service.files.tables.rewriting import rewriter

MODULATION = re.compile(
    r"(?<![a-z\d])(?:([bq])psk|(\d{1,5})[ _-]?(?:qam|psk)|qam[ _-]?(\d{1,5}))(?![a-z\d])", re.IGNORECASE
)

_POLARIZATIONS = {
    "horizontal": "h hor horiz hp hh",
    "vertical": "v ver vert vp vv verticale vertikal",
    "circular": "c cp circ rhcp lhcp slant slant45 dualslant 45slant",  # rain treats a slant of 45° likewise
    "dual": "hv vh xpic ccdp both",
}
_METHODS = {
    "vigants": "vb barnett vigantsbarnett barnettvigants vigantsandbarnett",
    "p530_17": "53017 itu53017 itup53017 iturp53017",
    "p530_18": "53018 itu53018 itup53018 iturp53018",
}
_FREE_SPACE = {"free_space": "fspl fsl fs friis los p525 iturp525 p530 iturp530 espacolivre espaciolibre espacelibre"}

# Further phrases for the columns that all links have.
_MORE_PHRASES = {
    "distance_m": "span length?",
    "tx_height_m": "height base near|tx antenna, centreline tx|near antenna? height?, ~base near|tx height|LENGTH",
    "rx_height_m": "height base far|rx antenna, centreline rx|far antenna? height?, ~base far|rx height|LENGTH",
    "sensitivity_dbm": "threshold received|ber rx? STATION?",
    "antenna_gain_dbi": "gain antenna each|both|per?, gain each|both|per, antenna DBI, ~gain DBI",
    "bandwidth_hz": "spacing|size channel",
}


def _of_each_end(name: str, meaning: str, phrases: str, example: str) -> list[Column]:
    ends = (("tx", "tx|near", "transmitting", "A"), ("rx", "rx|far", "receiving", "B"))
    return [
        Column(
            f"{end}_{name}", meaning.format(who), units.LENGTH, None, phrases.format(words), example.format(letter),
            needs_unit=True,
        )
        for end, words, who, letter in ends
    ]  # fmt: skip


# fmt: off
OWN_COLUMNS = [
    Column("polarization", "With `dual` the horizontal counts, being the worse", None, "`horizontal`",
           "polarization antenna|link|tx|rx? type?", "Pol",
           choices=Choices.of("polarization", _POLARIZATIONS, later={"pol": {}, "polarised": {}, "polarized": {}})),
    Column("a_frequency_mhz", "In place of the frequency, that of one direction", units.MEGAHERTZ, None,
           "frequency tx? near|low|go", "Tx freq A (MHz)", needs_unit=True),
    Column("b_frequency_mhz", "That of the other; the higher counts both ways", units.MEGAHERTZ, None,
           "frequency tx? far|high|return, frequency rx", "Freq high (GHz)", needs_unit=True),
    Column("rain_rate_mm_h", "The rate exceeded for 0.01 % of the year", units.RAIN_RATE, "no availability from 5 GHz",
           "rain rate r001? r? itu?, rate r001 r? itu?", "R0.01, Rain rate (mm/h)"),
    # It is read as text, so that fifteen zones do not cut the rows into fifteen groups.
    Column("rain_zone", "In place of that, a zone of ITU-R P.837-1: `A` to `Q`", None, None,
           "rain zone|region itu? climate?, zone itu", "ITU rain region"),
    Column("multipath", "The method", None, "that whose climate is given",
           "multipath model fading?, ~multipath fading?, ~model fading|reliability|availability?", "Multipath model",
           choices=Choices.of("multipath", _METHODS)),
    Column("climate_factor", "For `vigants`: 4 over water, 1 on average, 0.25 in mountains", units.NUMBER, None,
           "climate factor c? terrain? vigants?, c factor vigants?, c vigants|climate", "C factor"),
    Column("mean_temperature_c", "For `vigants`: the year's mean temperature", units.TEMPERATURE, "10",
           "temperature mean annual?, temperature annual", "Avg annual temp (°F)", needs_unit=True),
    Column("dn1", "For `p530_17`: the refractivity gradient", units.NUMBER, None,
           "dn1, refractivity gradient point? dn1?", "Refractivity gradient"),
    Column("terrain_roughness_m", "For `p530_17`: the terrain's roughness", units.LENGTH, "the quick method",
           "roughness terrain? area? sa?, ~sa", "Sa (m)", needs_unit=True),
    Column("geoclimatic_factor", "For `p530_18`: its K", units.NUMBER, None, "geoclimatic factor? k?", "Geoclimatic K"),
    Column("dn75", "For `p530_18`: the refractivity difference", units.NUMBER, None, "dn75"),
    Column("terrain_altitude_m", "The mean terrain over the sea", units.LENGTH, None,
           "terrain altitude|height mean? amsl? path?", "Mean terrain elevation (m)", needs_unit=True),
    Column("latitude_deg", "For P.530: the path's latitude", units.COORDINATE, "from the coordinates",
           "latitude path|link|mean?", "Lat"),
    Column("longitude_deg", "With that, the place for the climate maps", units.COORDINATE, "from the coordinates",
           "longitude path|link|mean?", "Lon", is_lenient=True),
    *_of_each_end("altitude_m", "The {} antenna's height over the sea",
                  "antenna altitude amsl? {0}, height amsl antenna? {0}", "Antenna height {} (m ASL)"),
    *_of_each_end("ground_m", "In place of that: the ground's at the {} end, to which its antenna height is added",
                  "altitude ground? amsl? {0}, ground height? amsl? {0}, amsl {0}", "Elevation {} (m)"),
    Column("mast_height_m", "The antenna's height at each end, where neither has its own", units.LENGTH, None,
           "height antenna|base antenna? eachend|bothends?, height eachend|bothends", "Antenna height (m)",
           needs_unit=True, is_lenient=True),
    Column("clutter_height_m", "Trees or roofs on the terrain", units.LENGTH, "0",
           "height environment|tree|trees|vegetation|canopy, environment|trees LENGTH", "Tree height (m)",
           needs_unit=True),
    Column("dish_diameter_m", "Without a gain, the dish at each end, or at the one that its heading names",
           units.LENGTH, None, "diameter antenna? STATION|eachend|bothends?, size antenna STATION|eachend|bothends?",
           "Dish size (m), Dish A (ft)", needs_unit=True, is_lenient=True),
    *(Column(f"{end}_dish_diameter_m", f"Likewise, the {who} dish", units.LENGTH, None,
             f"diameter antenna? {end} STATION?, size antenna {end} STATION?", needs_unit=True, is_lenient=True)
      for end, who in (("tx", "transmitting"), ("rx", "receiving"))),
    Column("dish_efficiency", "The aperture efficiency of such a dish", units.FRACTION, "0.55",
           "efficiency antenna|aperture aperture?", "Antenna efficiency (%)"),
    Column("diversity_spacing_m", "The distance to a second dish", units.LENGTH, "one dish, as with 0",
           "spacing antenna|vertical|diversity diversity? space? rx?, ~diversity space?",
           "Dish spacing (m), SD spacing (ft)", needs_unit=True),
    Column("space_diversity", "`false` leaves the second dish out", None, "as the spacing says",
           "~diversity space?", "SD",
           choices=Choices.of("space_diversity", {True: f"{YES} sd space", False: f"{NO} none"})),
    Column("diversity_imbalance_db", "How much weaker the second dish is", units.DECIBELS, "0",
           "imbalance diversity|antenna|gain?", "Imbalance (dB)"),
    Column("diversity_gain_dbi", "In place of that, its antenna gain", units.GAIN, None,
           "diversity DBI gain? antenna? rx?, diversity antenna gain rx?", "Rx diversity gain (dBi)", is_literal=True),
    Column("dispersive_fade_margin_db", "The radio's dispersive fade margin", units.DECIBELS, "no selective fading",
           "dispersive margin fading? dfm?, dfm", "DFM (dB)"),
    Column("temperature_c", "The air's; a bare `Temperature` serves `vigants` too", units.TEMPERATURE, "15",
           "temperature air|ambient?", "Air temperature (°C)", needs_unit=True),
    Column("dry_pressure_hpa", "The air pressure, for the gases", units.PRESSURE, "1013.25",
           "pressure dry? air|atmospheric?", "Pressure (hPa)"),
    Column("water_vapour_g_m3", "The water vapour, for the gases", units.NUMBER, "7.5",
           "vapour water? density?, humidity absolute", "Water vapor (g/m³)"),
    Column("mode_sensitivity_dbm", "Each adaptive mode's threshold, with its modulation in the heading", units.POWER,
           None, "sensitivity|threshold rx? acm", "Threshold QPSK (dBm), 256QAM sensitivity", is_list=True),
    Column("mode_rate_mbps", "Each mode's data rate", units.BIT_RATE, "no mean rate",
           "capacity|rate acm, ~acm", "Capacity 256QAM (Mbps)", needs_unit=True, is_list=True),
    Column("mode_tx_power_dbm", "Each mode's transmit power", units.POWER, "the link's",
           "power tx? max? acm, tx acm", "Tx power 256QAM (dBm)", needs_unit=True, is_list=True),
    Column("modulation", "The mode that the verdict is for", None, "the slowest",
           "modulation reference|required?", "Reference modulation", is_lenient=True),
    Column("path_loss", "As in a sheet of link budgets", None, "`free_space`",
           "model path loss, ~model path?, ~path loss?", "Model", choices=Choices.of("path_loss", _FREE_SPACE)),
]
# What planners work out for themselves, or give to other tools. These are never inputs.
_OWN_RESULTS = [
    own_result("own_rain_loss_db", units.DECIBELS, "rain loss|margin|fading margin? total? path? r001?, rain DB r001?"),
    own_result("own_gas_loss_db", units.DECIBELS,
               f"{'|'.join(sorted(GASES))}|vapour loss? gas|gaseous|vapour? total?, vapour water loss"),
    own_result("own_path_loss_db", units.DECIBELS, "path loss calculated?, free space path? loss"),
    own_result("terrain_factor", units.NUMBER, "terrain factor near?"),
    own_result("earth_radius_factor", units.NUMBER, "k factor earth? radius?, earth radius factor"),
    own_result("line_of_sight", None, "los"),
    own_result("fading_law", None, "fading model|type?"),
    own_result("rice_factor_db", units.DECIBELS, "rice k? factor?, k factor? DB"),
    label("rain|multipath outage|availability|unavailability|downtime annual?, worst month outage|availability "
          "multipath?, margin composite|effective fading?, diversity improvement factor?, "
          "base near|far|tx|rx height? LENGTH"),
]
# fmt: on

_SYNONYMS = {
    "polarization": "pol polar polarisation polarity polarizacao polarizacion",
    "rain": "rainfall precipitation",
    "rate": "intensity taxa tasa taux intensidade intensidad intensite",
    "zone": "zona",
    "itu": "itu+r itur ccir uit",
    "multipath": "multi+path multitrajeto multitrayecto mehrwege",
    "climate": "climatic clima climatico climat klima",
    "factor": "fator facteur faktor",
    "geoclimatic": "geo+climatic",
    "temperature": "temp temperatura temperatur",
    "annual": "yearly",
    "altitude": "elevation elev alt cota altitud",
    "amsl": "asl masl msl above+sea",
    "centreline": "centerline acl",
    "diversity": "sd div diversidade diversidad diversite",
    "antenna": "dishes parabola",
    "diameter": "dia diam diametro diametre durchmesser",
    "vapour": "vapor h2o",
    "gas": "gases gasses gaz",
    "oxygen": "o2",
    "atmospheric": "atm atmos atmosferica atmospherique",
    "capacity": "throughput bitrate bit+rate data+rate capacidade capacidad debit",
    "modulation": "mod modulacao modulacion",
}
_OF_AN_END = r"(?:tx|rx|site|near|far|end|[ab12_\W])*"
# Marks in headings that would be taken for a unit, or be cut into pieces.
_prepared = rewriter(
    (r"(?<![a-z\d])r[ _]?\(?0[.,_]?01(?!\d) ?%?\)?", " rate r001 "),
    (r"(?<![\d.,])0[.,]01(?!\d) ?%?", " r001 "),
    (r"^(?!.*rate)(.*)(?=mm ?/ ?h)", r"\1 rate "),  # a bare Rain may be a rate or a loss
    (r" ?/ ?(?:yr|year)\b", ""),
    # A dish's metres are its size, but an antenna's may be its height. A bare Tx dish is a gain.
    (
        rf"(?:^|(?<=: ))(?={_OF_AN_END}dish{_OF_AN_END}(?:c?m|ft)\W*$|(?:site )?(?:[ab12] dish|dish [ab12])$)",
        "size ",
    ),
    (r"[(\[]? *(?:g ?/ ?m(?:\^?3|³)|n(?:[- ]?units?)? ?/ ?km|n[- ]units?) *[)\]]?", " "),
    (r"(?:@|at )? *(?:ber)? *[=:]? *(?:10 ?[\^e]?|1 ?e) ?[-−] ?0?[36]\b(?: *ber)?", " "),
    (f"@? *{MODULATION.pattern}", " acm "),
)

_SHARED_COLUMNS = [
    column._replace(phrases=f"{column.phrases}, {_MORE_PHRASES.get(column.name, '')}") for column in RADIO_COLUMNS
]
_STAND_INS = {
    "frequency_mhz": ("a_frequency_mhz", "b_frequency_mhz"),
    "distance_m": ("rx_latitude_deg",),
    "tx_power_dbm": (*ESSENTIALS["tx_power_dbm"], "mode_tx_power_dbm"),
    "sensitivity_dbm": (*ESSENTIALS["sensitivity_dbm"], "mode_sensitivity_dbm"),
}
VOCABULARY = Vocabulary(
    [*_SHARED_COLUMNS, *OWN_COLUMNS, *_OWN_RESULTS, *OWN_RESULTS],
    _STAND_INS,
    wanted=WANTED | _STAND_INS,
    synonyms=_SYNONYMS,
    computed_causes=GASES | {"rain"},
    prepare=_prepared,
)
