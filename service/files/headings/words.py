"""The words of planners' headings, whatever the kind of table. All are in lower case and without accents."""


def words_in(*texts: str) -> frozenset[str]:
    return frozenset(" ".join(texts).split())


# Each word of the columns' phrases, with those that mean the same: in English, and then in Portuguese, Spanish, French
# and German. Two words joined by + count as one. German compounds are split, so their first parts stand here too.
SYNONYMS = {
    "tx": "vtx transmit transmitter transmitting transmitted xmit xmtr sender "
    "transmissao transmissor transmissora transmision transmisor transmisora emisor emision emissao emetteur emission "
    "sende",
    "rx": "vrx receive receiver receiving rcv rcvr recv "
    "recepcao rececao receptor recetor receptora recepcion recepteur reception empfanger empfaenger empfangs",
    "base": "bs bts base+station basestation enb enodeb gnb gnodeb nodeb gateway gw ap access+point tower mast "
    "repeater sector hub master reader collector concentrator shore coast wayside "
    "erb estacao+base estacion+base station+base torre repetidor repetidora pylone passerelle basisstation basis",
    "terminal": "ue ut ms mobile+station mobile portable handheld handset node device sensor cpe client "
    "subscriber remote user end+device sm sta tag rtu outstation endpoint customer slave modem "
    "train locomotive loco vessel ship boat buoy agv robot "
    "movel movil portatil cliente usuario dispositivo nodo remota remoto capteur handfunkgerat endgerat endgeraet "
    "mobil",
    "air": "spacecraft satellite sat cubesat drone uav aircraft airborne satelite satellit",
    "earth": "ground+station earth+station gs gcs bodenstation",
    "near": "a 1 s1 from start local",
    "far": "b 2 s2 to",
    "downlink": "dl down+link downstream forward+link talk+out talkout outbound descendente descendant descendante",
    "uplink": "ul up+link upstream reverse+link return+link talk+in talkin talk+back talkback inbound "
    "ascendente montant montante",
    "a_to_b": "atob",
    "b_to_a": "btoa",
    "direction": "dir sentido sens+liaison richtung",
    "signal": "sinal senal",
    "frequency": "freq f fc frequencia frecuencia frequence frequenz",
    "carrier": "centre center operating rf portadora porteuse trager central operacao operacion",
    "channel": "ch chan canal kanal",
    "distance": "dist distancia entfernung distanz",
    "length": "comprimento longueur lange laenge",
    "range": "alcance portee reichweite",
    "radius": "raio rayon",
    "link": "hop enlace liaison bond strecke strecken funkfeld",
    "path": "propagation prop percurso propagacao trayecto trayectoria propagacion trajet parcours pfad ausbreitungs",
    "free": "livre libre frei",
    "space": "espaco espacio espace raum",
    "model": "method law distribution modelo modele modell",
    "power": "pwr pow potencia puissance leistung",
    "output": "out conducted pa saida salida sortie ausgangs",
    "eirp": "pire",
    "antenna": "ant aerial dish yagi whip antena antenne antennen",
    "antennas": "branches aerials n+rx no+rx num+rx number+rx antenas antennes",
    "gain": "gains ganho ganancia gewinn",
    "loss": "losses attenuation atten att absorption abs perda perdas atenuacao perdida perdidas atenuacion perte "
    "pertes affaiblissement dampfung daempfung verlust verluste",
    "sensitivity": "sens sensibilidade sensibilidad sensibilite empfindlichkeit",
    "threshold": "thresh limiar umbral seuil schwelle",
    "bandwidth": "bw largura+banda ancho+banda bande+passante largeur+bande bandbreite",
    "nf": "noise+figure figura+ruido cifra+ruido facteur+bruit rauschzahl rauschmass",
    "snr": "sinr cnr cinr s+n c+n",
    "required": "req reqd rqd min minimum needed want wanted desired target objective goal requirement "
    "design acceptable "
    "requerida requerido exigida exigido necessaria necesario desejada objetivo meta alvo minima minimo deseada "
    "requis requise objectif cible visee souhaitee minimale ziel soll geforderte erforderliche mindest",
    "availability": "avail uptime disponibilidade disponibilidad disponibilite verfugbarkeit verfuegbarkeit",
    "reliability": "confiabilidade confiabilidad fiabilidad fiabilite zuverlassigkeit",
    "margin": "allowance som operating+margin headroom margem margen marge reserve",
    "probability": "prob probabilidade probabilidad probabilite wahrscheinlichkeit",
    "coverage": "cobertura couverture versorgungs",
    "location": "locations loc orts",
    "sigma": "σ std stdev stddev sd std+dev std+deviation standard+deviation standard+dev st+dev "
    "desvio+padrao desviacion+estandar desviacion+tipica ecart+type standardabweichung",
    "shadowing": "shadow lnf lognormal log+normal slow sombreamento sombra abschattung",
    "fading": "fade desvanecimento desvanecimiento evanouissement schwund",
    "height": "ht hgt h agl altura hauteur hohe hoehe",
    "speed": "velocity velocidade velocidad vitesse geschwindigkeit",
    "exponent": "exp ple expoente exponente exposant",
    "reference": "ref referencia referenz",
    "environment": "env clutter morphology ambiente entorno environnement milieu umgebung",
    "type": "class category tipo",
    "los": "line+sight nlos visada sichtverbindung",
    "rice": "rician ricean",
    "combiner": "combining",
    "spacing": "separation espacamento separacion espacement abstand",
    "correlation": "corr",
    "number": "num no n numero nombre anzahl",
    "interference": "interferer interferers interf interferencia interferenz",
    "inr": "i+n",
    "latitude": "lat latitud breitengrad",
    "incl": "including inc",
    "floor": "etage andar piso stockwerk",
    "longitude": "lon long lng longitud langengrad",
    "angle": "azimuth azimute azimut",
    "max": "maximum peak maxima maximo maximale",
    "limit": "cap allowed permitted legal regulatory limite grenzwert",
    "mean": "average avg median",
    "total": "sum totals totais totales totale gesamt",
    "cable": "cables cabling cabo cabos kabel",
    "line": "linha linea ligne leitung leitungs",
    "connector": "connectors conn conector conectores connecteur connecteurs stecker",
    "feeder": "feeders alimentador",
    "polarisation": "polarization polarizacao polarizacion polarisations",
    "body": "corpo corporal cuerpo corps korper",
    "building": "buildings bldg edificio batiment gebaude",
    "wall": "walls parede paredes pared mur murs wand",
    "penetration": "pen penetracao penetracion",
    "vegetation": "vegetacao vegetacion bewuchs",
    "atmospheric": "atm atmos atmosferica atmospherique",
    "rain": "chuva lluvia pluie regen",
    "other": "others misc miscellaneous additional extra excess "
    "outras outros adicionais otras otros adicionales autres diverses sonstige zusatz",
    "calculated": "calc computed predicted expected estimated est simulated modelled modeled resulting result results "
    "theoretical achieved obtained calculado calculada calcule calculee berechnet berechnete previsto prevista "
    "resultado resultat ergebnis ist",
    "received": "rsl prx exp+signal exp+rssi recebida recebido recibida recibido recue recu",
    "eachend": "each+end per+end each+side per+side",
    "bothends": "both+ends both+sides",
    "position": "coordinates coords gps wkt geometry geom latlon latlong latlng coordenadas coordonnees koordinaten",
    "alpha": "α",
    "mu": "μ",
    "kappa": "κ",
    "eta": "η",
}
RUN_TOGETHER = {  # one word for several
    "pathloss": "path loss",
    "mds": "required signal",
    "pl": "path loss",
    "fspl": "free space path loss",
    "fsl": "free space loss",
    "bel": "building entry loss",
    "kfactor": "k factor",
    "tpo": "tx power output",
    "pt": "tx power",
    "ptx": "tx power",
    "pout": "output power",
    "gtx": "tx gain",
    "grx": "rx gain",
    "gt": "tx gain",
    "gr": "rx gain",
    "ltx": "tx loss",
    "lrx": "rx loss",
    "hb": "base height",
    "hm": "terminal height",
    "d2d": "distance",
    "d0": "reference distance",
    "pl0": "reference loss",
    "nrx": "rx antennas",
}
SYMBOLS = {  # these mean something only with a unit in decibels
    "lt": "tx loss",
    "lr": "rx loss",
    "lc": "cable loss",
    "lm": "other loss",
    "lmisc": "other loss",
    "lfs": "free space loss",
    "pr": "rx power",
    "smin": "sensitivity",
    "pmin": "sensitivity",
    "srx": "rx sensitivity",
    "fm": "fading margin",
    "iot": "interference",
    "iono": "ionospheric",
}
FILLERS = words_in(
    "of the in at and for or with value level assumed nominal typical typ approx setting site end side tr "
    "de da do das dos del la el en em e y du des le les et der die und por par pegel nivel niveau sitio lado standort"
)

# Ends that may be either the transmitter or the receiver. Of two, the one that stands first here sends the downlink.
STATIONS = ("air", "base", "near", "earth", "terminal", "far")
OPPOSITE = dict(zip(STATIONS, STATIONS[3:] + STATIONS[:3], strict=True))
DIRECTIONS = ("downlink", "uplink", "a_to_b", "b_to_a")

# What a loss may be due to. In a phrase, HARDWARE and CAUSE each stand for any number of these.
FEEDERS = words_in("cable feeder feed feedline line coax coaxial waveguide")
HARDWARE = FEEDERS | words_in(
    "connector jumper jumpers pigtail duplexer diplexer combiner splitter coupler circulator isolator filter branching "
    "switch arrestor arrester lightning surge radome insertion attenuator pad multicoupler cavity polyphaser protector "
    "balun adapter adaptor bulkhead"
)
GASES = words_in("gas gaseous oxygen atmospheric atmosphere")
DIFFRACTION = words_in("diffraction knife difracao difraccion beugung")
BUILDINGS = words_in("building penetration entry o2i bpl indoor wall")
CAUSES = GASES | DIFFRACTION | BUILDINGS | words_in(
    "body head hand human floor floors window vehicle car foliage vegetation tree trees environment "
    "obstruction obstacle rain pointing misalignment alignment implementation enclosure polarisation polarization pol "
    "ionospheric scintillation cloud lid pit basement field ageing aging blockage shielding canopy crop forest glass "
    "concrete brick drywall tunnel manhole cabinet airframe snow ice fog dust mismatch desense desensitisation "
    "desensitization wood timber metal steel stone rock plaster plasterboard partition door doors roof ceiling slab "
    "glazing shelving racking machinery container cargo crowd people woodland hedge orchard soil wet moisture "
    "carriage cab hull fuselage windscreen windshield helmet pocket belt casing housing cover vault chamber bend bends "
    "corner shaft underground cellar detuning penalty derating obscuration masking screening depolarisation "
    "depolarization tracking sway squint emi rfi concreto hormigon beton vidro vidrio verre glas madeira madera bois "
    "holz arvores arboles arbres baume wald laub veiculo vehiculo vehicule fahrzeug obstaculo hindernis "
    "tampa tapa regard deckel schacht"
)  # fmt: skip
# Group headings of these words are parts of one budget. Any others, such as Indoor and In car, may be alternatives.
BUDGET_PARTS = words_in(
    "path link channel loss margin gain antenna radio system general common shared both parameter parameters input "
    "inputs data budget equipment station characteristics other environment fading required carrier assumptions"
)

# With one of these, a heading is of a sum, a limit, a rate, an alternative or something else, and is never guessed at.
QUALIFIERS = words_in(
    "net effective combined max limit allowable budget diversity array beamforming element mimo per each both single "
    "old new previous current existing proposed original before after alternative option spare backup without excl "
    "excluding incl supply consumption draw dc standby idle reflected reverse return band sidelobe backlobe isolation "
    "rejection discrimination ratio amp amplifier booster preamp improvement packet frame coupling specific "
    "coefficient factor non density summer winter best worst rs epre pilot cpich ssb"
)

# A column that is not read is a doubt if it has one of these words, even where it holds no numbers.
RADIO_TOPICS = words_in("fading shadowing diversity combiner scattering environment los")
OBSTACLES = words_in("indoor basement obstruction obstacle foliage vegetation tree trees wall")
# These mark a heading as a radio quantity, whatever its other words.
RADIO_QUANTITIES = words_in(
    "loss gain margin power eirp erp sensitivity threshold frequency bandwidth distance range radius sigma snr inr nf "
    "noise interference availability reliability probability coverage doppler speed antennas spacing "
    "correlation exponent k rice nakagami weibull spread xpd eb ebno mimo required chains elements array gateways "
    "unavailability downtime confidence nines rho ρ ecc mds iot lnf gamma lt lr lc lb lp lna tma amplifier booster "
    "backoff efficiency pigtail splitter attenuator pad radome duplexer bpl o2i indoor wall trees diffraction "
    "obstruction pout fm rain feeder cable coax connector jumper foliage body penetration mismatch desense"
)
# And these as what a verdict rests on, even beside a clerical word or that of a result.
WEIGHTY = OBSTACLES | words_in(
    "loss gain noise sensitivity threshold eirp erp sigma nf interference shadowing fading rain required limit "
    "environment"
)
OUTAGES = words_in("outage unavailability downtime")  # which would be inverted, if mapped to the target

# Any one of these makes a column a label, whatever else its heading says, unless that names decibels.
LABELS = words_in(
    "address "
    "id ids name ticket owner date serial cost costs price capex opex rent fee eur usd gbp note notes comment "
    "comments remarks custo preco coste costo precio cout prix kosten preis fecha datum nome nom"
)
# So does any one of these, unless the heading also has a weighty word.
CLERICAL = words_in(
    "code elevation elev altitude alt amsl asl easting northing latitude longitude battery year month week day "
    "quarter fy revision rev version firmware priority score rank rating risk phone zip postcode po wo invoice "
    "contract asset job project phase status sheet page drawing doc document approved approval checked reviewed "
    "verified surveyed survey installed install active enabled done paid signed licensed licence license permit "
    "permitted ordered delivered complete completed commissioned built live tested confirmed contacted visited "
    "accepted funded leased owned lease backup generator ups mains solar powered monitored critical urgent customers "
    "subscribers subs households homes houses premises population residents users clients devices meters sensors "
    "staff crew revenue mrr arpu monthly consumption flight timestamp duration lead hours minutes days weeks months "
    "years imei eui deveui mac vlan ip earfcn arfcn nrarfcn pci tac lac mcc mnc voltage temperature temp humidity "
    "weight mass wind vswr swr milepost chainage kp post ano annee jahr baujahr mes mois monat prioridade prioridad "
    "priorite prioritat codigo projeto proyecto projet projekt auftrag cota altitud aprovado aprobado approuve valide "
    "validado freigabe freigegeben genehmigt gepruft instalado installe installiert ativo activo actif aktiv estado "
    "etat situacao revisao revisado vistoria orcamento presupuesto clientes usuarios abonnes kunden teilnehmer lfd "
    "plz cep config configuration protection xpic acm atpc duplex inclination fid objectid"
)
# A heading of only such words is a label, or a quantity that a link budget does not depend on.
NO_INPUTS = words_in(
    "number nr qty quantity link path cell row line item index seq order work case scenario option zone region area "
    "district ref reference unit units radio radios meter customer account acct count room desk block group team "
    "stage batch lot step test trial run sample point pole poles well pump station route track plan tier grade type "
    "model part sku storey channel band sf spreading factor mcs cqi dr cr rate data bit bitrate baud symbol "
    "throughput capacity traffic load payload bytes packet packets size duty cycle interval period airtime flight "
    "time angle tilt downtilt bearing heading beamwidth hpbw mechanical electrical antenna diameter dia x y z utm "
    "grid coordinate current supply wavelength wavelengths modulation numerology layers streams carriers sectors "
    "sites slot timeslot timeslots port ports ber bler per daq ctcss nac color colour budget life age new existing "
    "planned spare message messages uplinks diametro diametre durchmesser debit taxa tasa datenrate banda bande ordem "
    "orden pos position"
)
# Any one of these makes a column a measurement or a result of the user's own, unless it also has a weighty word.
RESULTS = words_in(
    "calculated received rssi rsrp rsrq rscp rxlev mapl mcl verdict pass ok meets closes viable feasible "
    "actual measured surplus remaining thermal ktb horizon medido mesure gemessen obtida obtenido obtenue viavel "
    "cumple atende"
)
