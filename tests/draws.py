"""Seeded random requests, from ordinary ones to the ends of what the schemas accept."""

import math
import random

LAWS = ("rayleigh", "weibull", "nakagami", "alpha_mu", "rice", "kappa_mu", "eta_mu", "hoyt")
QUADRATIC_LAWS = ("rayleigh", "nakagami", "rice", "kappa_mu", "eta_mu", "hoyt")


def with_mu(branches, mu):
    return [each | {key: mu for key in ("m", "mu") if key in each} for each in branches]


class Draw(random.Random):
    def between(self, low, high):
        """Evenly in the logarithm."""
        return min(max(math.exp(self.uniform(math.log(low), math.log(high))), low), high)

    def pair(self, alphas=(1, 6), mus=(0.7, 6), imbalance_db=10, spacings=(0.1, 3), smallest_gap=0.05):
        """Branches and a separation under isotropic scattering."""
        mu = self.choice([1, self.between(*mus)])
        branches = [
            {"model": "alpha_mu", "alpha": self.between(*alphas), "mu": mu, "mean_power_db": power}
            for power in self.sample([0, -self.uniform(0, imbalance_db)], 2)
        ]
        separation = {"kind": "power_correlation", "coefficient": 1 - self.between(smallest_gap, 1)}
        if self.random() < 0.7:
            angle = self.choice([0, 90, self.uniform(0, 360)])
            separation = {"kind": "geometry", "spacing_wavelengths": self.between(*spacings), "axis_angle_deg": angle}
        return {"branches": branches, "separation": separation}

    def hard_pair(self):
        return self.pair((0.5, 10), (0.5, 20), 30, (0.01, 3), 1e-3)


class WildDraw(Draw):
    """Anything that a schema accepts, with the bounds themselves drawn often."""

    def wild(self, low, high, usual=None):
        pick = self.random()
        if pick < 0.15:
            return self.choice([low, high])
        return self.between(*usual) if usual and pick < 0.7 else self.between(low or 1e-300, high)

    def signed(self, high, usual):
        return self.choice([-1, 1]) * self.wild(0, high, usual)

    def some(self, function):
        return [function() for _ in range(self.randint(1, 5))]

    def maybe(self, **fields):
        return fields if self.random() < 0.5 else {}

    def fadings(self, count, models=("rayleigh", "weibull", "nakagami", "alpha_mu")):
        model, mu = self.choice(models), self.wild(0.5, 1000)
        return [self._fading(model, mu) for _ in range(count)]

    def _fading(self, model, mu):
        alpha = self.wild(0.1, 100)
        shape = {"weibull": {"alpha": alpha}, "nakagami": {"m": mu}, "alpha_mu": {"alpha": alpha, "mu": mu}}
        shape["rice"] = {"k_factor_db": self.uniform(-50, 50)}
        shape["kappa_mu"] = shape["rice"] | {"mu": mu}
        shape["eta_mu"] = {"eta": self.wild(1e-4, 1e4), "mu": mu}
        shape["hoyt"] = {"q": self.wild(0.01, 1)}
        power = self.choice(
            [{}, {"mean_power_db": self.signed(500, (0.1, 40))}, {"scale": self.wild(1e-25, 1e25, (0.1, 9))}]
        )
        return {"model": model, **shape.get(model, {}), **power}

    def fading(self):
        return self.fadings(1, LAWS)[0]

    def motion(self):
        frequency = {"frequency_mhz": self.wild(1e-6, 1e7, (100, 1e4))}
        return frequency | self.choice(
            [{"doppler_hz": self.wild(0, 1e9, (1, 1e3))}, {"speed_kmh": self.wild(0, 1e6, (1, 300))}]
        )

    def angle(self):
        return self.choice([0, 90, 180, self.signed(1e6, (1, 360))])

    def scattering(self):
        angles = self.some(self.angle)
        rays = {"kind": "rays", "angles_deg": angles, "powers_db": [self.signed(500, (0.1, 20)) for _ in angles]}
        von_mises = {"kind": "von_mises", "kappa": self.wild(0, 1e4, (0.1, 1e4)), "mean_angle_deg": self.angle()}
        return {"scattering": self.choice([None, None, None, von_mises, rays])}

    def wild_pair(self):
        fraction = self.choice([self.wild(0, 1, (0.01, 1)), 1 - self.between(1e-17, 1)])
        geometry = {
            "kind": "geometry",
            "spacing_wavelengths": self.wild(0, 1e6, (1e-4, 10)),
            "axis_angle_deg": self.angle(),
        }
        geometry |= self.maybe(time_lag_s=self.signed(1e9, (1e-5, 0.1)))
        geometry |= self.maybe(
            frequency_offset_hz=self.signed(1e13, (1, 1e7)), delay_spread_s=self.wild(0, 1e3, (1e-8, 1e-5))
        )
        given = [{"kind": kind, "coefficient": fraction} for kind in ("power_correlation", "envelope_correlation")]
        separation = self.choice([{"kind": "independent"}, geometry, geometry, geometry, *given])
        return {"branches": self.fadings(2), "separation": separation, **self.scattering(), **self.motion()}

    def combined(self):
        return self.wild_pair() | {"combiner": self.choice(["sc", "egc", "mrc"])}

    def share(self):
        return self.choice([self.wild(1e-9, 0.5), 1 - self.wild(1e-12, 0.5)])

    def channel(self):
        channel = self.combined() if self.random() < 0.4 else {"branches": [self.fading()], **self.motion()}
        return (
            channel
            | self.maybe(shadowing_sigma_db=self.wild(0, 50, (0.1, 20)))
            | self.maybe(**self.maybe(location_probability=self.share()))
        )

    def path_loss(self):
        heights = {name: self.wild(0.01, 1e5, (1, 100)) for name in ("base_height_m", "terminal_height_m")}
        scenario = {"scenario": self.choice(["rma", "uma", "umi", "inh", "inf_dl"]), "los": self.random() < 0.5}
        scenario |= self.maybe(building_height_m=self.wild(1, 1000), street_width_m=self.wild(1, 1000))
        return self.choice([
            {"model": "fixed", "loss_db": self.signed(1000, (50, 200))},
            {"model": "free_space"},
            {"model": "log_distance", "exponent": self.wild(0.1, 20), "reference_distance_m": self.wild(1e-6, 1e12)},
            {"model": self.choice(["two_ray", "hata", "cost231"]), **heights},
            {"model": "tr38901", **heights, **scenario},
        ])  # fmt: skip

    def request(self, op):
        """Each operation has the method of its name. Few are refused, so that the numerics are what is tried."""
        return getattr(self, op.replace("-", "_").replace("/", "_"))()

    def magnitude(self):
        return self.wild(0, 1e100, (1e-3, 10))

    def slope(self):
        return self.signed(1e100, (0.1, 1e4))

    def levels(self):
        return sorted([round(self.signed(3000, (0.01, 60)), 4) for _ in range(12)])

    def moving(self):
        return {"doppler_hz": self.wild(1e-6, 1e9, (1, 1000)), "speed_kmh": None}

    def phase(self):
        return {"fading": self.fading(), "direct_phase_deg": self.angle(), **self.motion()}

    def envelope(self):
        orders = self.some(lambda: self.signed(100, (0.1, 9)))
        setting = self.motion() | self.scattering()
        return {"fading": self.fading(), "moment_orders": orders, "levels_db": self.levels(), **setting}

    def joint_pdf(self):
        request = self.wild_pair()
        if request["separation"].get("coefficient", 0) > 1 - 1e-15:
            request["separation"] = {"kind": "power_correlation", "coefficient": 1 - 2e-15}
        return request | {"r1": self.some(self.magnitude), "r2": self.some(self.magnitude), "grid": True}

    def correlation(self):
        return self.wild_pair() | {"p": self.wild(0.01, 100), "q": self.wild(0.01, 100)}

    def coherence(self):
        request = {"fading": self.fadings(1)[0], "axis_angle_deg": self.angle(), **self.motion(), **self.scattering()}
        request |= {"threshold": self.wild(1e-6, 0.999999, (0.1, 0.9)), "delay_spread_s": self.wild(0, 1e3)}
        return request | self.maybe(statistic="phase", fading={"model": "nakagami", "m": self.wild(0.5, 1000)})

    def combiner(self):
        request = self.combined()
        return {"combiners": [request.pop("combiner")], "levels_db": self.levels(), **request}

    def gpcr(self):
        low = self.magnitude()
        high = self.maybe(r_max=low * (1 + self.between(1e-16, 1e3)) or self.magnitude())
        return self.phase() | {"phases_deg": self.some(self.angle), "r_min": low} | high

    def fm_noise(self):
        return self.phase() | {"phase_rates_rad_s": self.some(self.slope)} | self.maybe(phase_deg=self.angle())

    def signal_density(self):
        rate = self.maybe(phase_rates_rad_s=[self.slope()])
        polar = {"r": [self.magnitude()], **rate, **self.maybe(r_dot=[self.slope()])}
        crossing = {"r": [self.magnitude()], **rate, "at_upcrossing": True, "phase_deg": self.angle()}
        parts = {name: [self.slope()] for name in ("x", "y", "x_dot")}
        parts["fading"] = self.fadings(1, QUADRATIC_LAWS)[0]
        phases = {"phases_deg": [self.angle()]}
        return self.phase() | self.choice([polar, polar | phases, rate | phases, crossing, parts])

    def phase_difference(self):
        fading = {"model": "nakagami", "m": self.wild(0.5, 1000)}
        return self.wild_pair() | {"branches": [fading] * 2, "phases_deg": self.some(self.angle)}

    def fade_margin(self):
        return self.channel() | {"target_availabilities": self.some(self.share)}

    def link_budget(self):
        link = {"distance_m": self.wild(1e-30, 1e15, (1, 1e5)), "path_loss": self.path_loss()}
        link |= {"tx_power_dbm": self.signed(500, (1, 50)), "sensitivity_dbm": -self.wild(0, 500, (60, 140))}
        return self.channel() | link | self.maybe(target_availability=self.share())

    def link_budget_columns(self):
        columns = {"distance_m": [self.wild(1e-30, 1e15, (1, 1e5)) for _ in range(3)]}
        columns |= self.maybe(shadowing_sigma_db=[self.wild(0, 50, (0.1, 20)) for _ in range(3)])
        columns |= self.maybe(target_availability=[self.share() for _ in range(3)])
        return {"link": self.link_budget(), "columns": columns}

    def cell_coverage(self):
        request = self.link_budget() | {"location_probability": None, "shadowing_correlation": 1}
        while request["path_loss"]["model"] == "fixed":
            request["path_loss"] = self.path_loss()
        return request | self.maybe(target_area_probability=self.share())

    def coverage(self):
        request = self.channel() | {"margins_db": self.levels(), "location_probability": None}
        return request | self.maybe(target_availability=self.share(), shadowing_correlation=1)

    def network(self):
        def place():
            return {"latitude_deg": self.uniform(50, 50.1), "longitude_deg": self.uniform(7, 7.1)}

        request = self.cell_coverage() | {"distance_m": None, "sites": self.some(place)}
        request.pop("target_area_probability", None)
        places = {"latitudes_deg": [50, 50.05, 51], "longitudes_deg": [7, 7.05, 8]}
        sites = {"site_selection": self.choice(["any", "best"]), "site_correlation": self.wild(0, 1, (0.1, 1))}
        return request | places | sites

    def throughput(self):
        thresholds = sorted(set(self.some(lambda: self.signed(500, (0.1, 30)))))
        modes = [{"snr_db": snr_db, "rate_mbps": self.wild(0, 1e12)} for snr_db in thresholds]
        request = self.channel() | {"mean_snr_db": self.some(lambda: self.signed(500, (0.1, 40))), "modes": modes}
        modulation = self.maybe(modulation=self.choice(["bpsk", "qpsk", "qam16", "qam64", "qam256"]))
        return request | modulation | {"independent_attempts": 1}

    def fade_duration(self):
        request = self.choice([self.combined(), {"branches": self.fadings(1, LAWS[:-2]), **self.scattering()}])
        request["branches"] = with_mu(request["branches"], self.choice([1, 2, 7]))  # each cluster is followed
        request["antennas_at"] = request.get("antennas_at") or "terminal"  # a narrow beam needs it
        durations = self.some(lambda: self.wild(1e-9, 1e6, (1e-4, 1)))
        return request | self.moving() | {"durations_s": durations, "margin_db": self.signed(500, (0.1, 40))}

    def simulate(self):
        request = self.choice([self.wild_pair(), {"branches": [self.fading()], **self.scattering()}]) | self.moving()
        least_mu = 1 if request["branches"][0]["model"] == "kappa_mu" else 0.5  # a direct path takes a whole cluster
        request["branches"] = with_mu(request["branches"], self.choice([least_mu, 1, 1.5, 2, 40]))
        doppler_hz, periods = request["doppler_hz"], self.between(0.1, 30)
        request["duration_s"] = periods / doppler_hz
        if request["scattering"] or self.random() < 0.5:  # a narrow beam would have too few samples by default
            request["sample_rate_hz"] = doppler_hz * self.between(3 / periods, 1e3)
        if not request["scattering"] and request["branches"][0]["model"] in ("rayleigh", "weibull", "rice"):
            request |= self.maybe(phases_deg=[self.angle()])
        return request | {"levels_db": self.levels(), "seed": self.randrange(2**32), "trace": self.random() < 0.3}

    def antennas(self):
        count = self.choice([2, 2, 3])
        size = self.wild(0, 1, (0.1, 1)) / (count * math.sqrt(2))  # so that the matrix is passive
        real, imag = ([[self.uniform(-size, size) for _ in range(count)] for _ in range(count)] for _ in range(2))
        efficiencies = [self.between(0.3, 1) for _ in range(count)]
        return {
            "s_matrix": {"real": real, "imag": imag},
            "combiners": ["none", "sc", "egc", "mrc"] if count == 2 else ["mrc"],
            "availability": self.share(),
            **self.maybe(radiation_efficiencies=efficiencies),
        }

    def fit(self):
        count, centre, spread = (
            int(self.between(8, 600)),
            -self.wild(1, 440, (30, 120)),
            self.wild(1e-3, 300, (0.1, 20)),
        )
        digits = self.choice([0, 1, 12]) if spread > 2 else 12
        first, second = ([round(self.gauss(centre, spread), digits) for _ in range(count)] for _ in range(2))
        options = self.maybe(local_mean_window=int(self.between(3, count))) | self.maybe(
            sample_rate_hz=self.wild(1e-9, 1e9)
        )
        return (
            {"samples_db": first}
            | self.maybe(second_samples_db=second)
            | options
            | self.maybe(**self.maybe(resolution_db=self.wild(0, 20)))
        )


class ManyDraw(WildDraw):
    """The same on any number of branches of any laws, with interferers or as separate sites."""

    def wild_pair(self):
        request, count = super().wild_pair(), self.choice([2, 2, 3, 3, 4, 4, 8, 17, 64])
        request["branches"] = self.fadings(count, LAWS)
        if request["separation"]["kind"] == "envelope_correlation":
            x, y = ([self.signed(5e5, (1e-3, 5)) for _ in range(count)] for _ in range(2))
            request["separation"] = {"kind": "array", "x_wavelengths": x, "y_wavelengths": y}
        elif request["separation"]["kind"] == "independent":
            request["branches"] = [self.fading() for _ in range(count)]
        return request | self.maybe(direct_path_angle_deg=self.angle())

    def combined(self):
        """Where only the sampler could answer, the branches are made such that it can."""
        request = super().combined()
        branches, combiner = request["branches"], request["combiner"]
        is_quadratic = combiner == "mrc" and all(each["model"] in QUADRATIC_LAWS for each in branches)
        if not (is_quadratic or (combiner == "sc" and request["separation"]["kind"] == "independent")):
            count = min(len(branches), 4)  # more would take it too long
            request["branches"] = with_mu(self.fadings(count, LAWS[:-2]), self.choice([1, 2, 7, 1000]))
            request["separation"] = {
                key: value[:count] if type(value) is list else value for key, value in request["separation"].items()
            }
        return request

    def channel(self):
        channel = {"branches": [self.fading()], **self.motion(), **self.scattering()}
        if self.random() < 0.6:
            channel = self.combined()
        channel |= self.maybe(shadowing_sigma_db=self.wild(0, 50, (0.1, 20)))
        if len(channel["branches"]) > 1 and self.random() < 0.3:
            sites = {"separation": {"kind": "independent"}, "combiner": "sc"}
            return channel | sites | {"shadowing_correlation": self.wild(0, 1, (0.1, 1))}
        return channel | self.maybe(interferers_inr_db=self.some(lambda: self.signed(100, (0.1, 20))))


class RadioDraw(WildDraw):
    """The same with antennas at the base, cross-polar pairs, transmit antennas, attempts and wide bands."""

    def scattering(self):
        return super().scattering() | {"antennas_at": self.choice([None, "terminal", "base", "base"])}

    def wild_pair(self):
        request = super().wild_pair()
        if request["separation"]["kind"] == "geometry":
            request["separation"] |= self.maybe(cross_polar=True)
            if request["antennas_at"] == "base":
                request["separation"]["time_lag_s"] = 0
        return request

    def combined(self):
        request = super().combined()
        if request["separation"].get("cross_polar"):
            request["branches"] = with_mu(request["branches"] * 2, self.choice([1, 2]))
        return request

    def delay_profile(self, bandwidth_hz):
        longest_s = min(self.wild(0, 1000, (0.1, 100)) / bandwidth_hz, 1000)
        delays_s = [longest_s * self.random() for _ in range(self.choice([1, 2, 5, 64]))]
        return self.choice([
            {"kind": "exponential", "delay_spread_s": longest_s / 12},
            {"kind": "standard", "name": self.choice(["tdl_a", "tdl_b", "tdl_c"]), "delay_spread_s": longest_s / 10},
            {"kind": "taps", "delays_s": delays_s, "powers_db": [self.signed(500, (0.1, 20)) for _ in delays_s]},
        ])  # fmt: skip

    def wideband(self):
        bandwidth_hz = self.wild(1e-6, 1e13, (1e5, 1e8))
        modulation = self.choice(["qpsk", "qam16", "qam64", "qam256", "qam1024"])
        receiver = self.choice([
            {"receiver": "matched_filter"},
            {"modulation": modulation, "code_rate": self.wild(0.05, 0.95)},
            {"required_snr_db": self.signed(500, (0.1, 30))} | self.maybe(modulation="ideal"),
        ])  # fmt: skip
        return {"bandwidth_hz": bandwidth_hz, "delay_profile": self.delay_profile(bandwidth_hz), **receiver}

    def channel(self):
        shadowing = self.maybe(shadowing_sigma_db=self.wild(0, 50, (0.1, 20)))
        if self.random() < 0.15:
            return {"fast_fading": False, "frequency_mhz": self.motion()["frequency_mhz"], **shadowing}
        channel, count = self.wild_pair() | shadowing, self.choice([1, 2, 4])
        channel |= {"branches": self.fadings(count, QUADRATIC_LAWS), "combiner": "mrc"}
        if count == 1:
            channel |= {"separation": None, "combiner": None}
        elif channel["separation"]["kind"] == "envelope_correlation":
            channel |= {"separation": {"kind": "independent"}, "combiner": "sc"}
            channel |= self.maybe(shadowing_correlation=self.wild(0, 1, (0.1, 1)))
        if channel["combiner"] != "sc":
            channel |= self.maybe(tx_antennas=self.randint(2, 8))
            channel |= self.maybe(**self.maybe(interferers_inr_db=self.some(lambda: self.signed(100, (0.1, 20)))))
        if self.random() < 0.7:
            channel["wideband"] = self.wideband()
            if "receiver" not in channel["wideband"]:
                channel["branches"] = with_mu(self.fadings(count, QUADRATIC_LAWS[:-2]), self.choice([1, 2, 7, 1000]))
        return channel | self.maybe(**self.maybe(independent_attempts=round(self.wild(2, 64))))


class PlannerDraw(RadioDraw):
    """Channels that a planner might have: up to eight antennas a fair part of a wavelength apart, or many under MRC."""

    def wild(self, low, high, usual=None):
        return self.between(*usual) if usual else super().wild(low, high)

    def _fading(self, model, mu):
        shape = {"weibull": {"alpha": self.between(1, 6)}, "nakagami": {"m": mu}, "hoyt": {"q": self.uniform(0.1, 1)}}
        shape["alpha_mu"] = shape["weibull"] | {"mu": mu}
        shape["rice"] = {"k_factor_db": self.uniform(-5, 25)}
        shape["kappa_mu"] = shape["rice"] | {"mu": mu}
        shape["eta_mu"] = {"eta": self.between(0.1, 10), "mu": mu}
        return {"model": model, **shape.get(model, {})}

    def fadings(self, count, models=LAWS):
        first = self._fading(self.choice(models), self.choice([1, 2, 3, 5, 10]))
        is_even = self.random() < 0.6
        return [first | {"mean_power_db": 0 if is_even else -self.uniform(0, 8)} for _ in range(count)]

    def combined(self, counts=(2, 2, 3, 4, 4, 8)):
        combiner, count = self.choice(["sc", "egc", "mrc"]), self.choice(counts)
        branches = self.fadings(count, LAWS[:-2])
        if combiner == "mrc" and len(counts) > 4 and self.random() < 0.5:
            branches = self.fadings(self.choice([4, 8, 16, 32, 64]), QUADRATIC_LAWS)
        geometry = {"kind": "geometry", "spacing_wavelengths": self.between(0.15, 10), "axis_angle_deg": self.angle()}
        given = {"kind": "power_correlation", "coefficient": self.uniform(0, 0.9)}
        beam = {"kind": "von_mises", "kappa": self.between(0.5, 50), "mean_angle_deg": self.angle()}
        return {
            "branches": branches,
            "combiner": combiner,
            "separation": self.choice([{"kind": "independent"}, given, geometry, geometry, geometry]),
            "scattering": self.choice([None, None, beam]),
            "direct_path_angle_deg": self.choice([None, self.angle()]),
            "frequency_mhz": 3500,
        }

    def channel(self):
        channel = self.combined() if self.random() < 0.75 else {"branches": self.fadings(1), "frequency_mhz": 3500}
        channel |= self.maybe(doppler_hz=50) | self.maybe(shadowing_sigma_db=self.uniform(2, 12))
        if self.random() < 0.2:
            return channel | {"interferers_inr_db": self.some(lambda: self.uniform(-10, 20))}
        if self.random() < 0.5 and channel.get("combiner", "mrc") == "mrc":
            profile = self.choice([{"kind": "exponential"}, {"kind": "standard", "name": "tdl_c"}])
            band = {"bandwidth_hz": self.between(1e6, 1e8)}
            band["delay_profile"] = profile | {"delay_spread_s": self.between(3e-8, 1e-6)}
            receiver = self.choice([{"receiver": "matched_filter"}, {"modulation": "qam16", "code_rate": 0.5}])
            channel["wideband"] = band | receiver
        return channel

    def fade_duration(self):
        request = self.combined((2, 2, 4, 8)) if self.random() < 0.7 else {"branches": self.fadings(1, LAWS[:-2])}
        request |= {"doppler_hz": 50, "durations_s": self.some(lambda: self.between(5e-4, 0.1))}
        return request | self.choice([{"margin_db": self.uniform(-3, 25)}, {"target_rate_hz": self.between(1e-5, 0.1)}])
