"""Seeded random requests, from ordinary ones to the ends of what the schemas accept."""

import math
import random

LAWS = ("rayleigh", "weibull", "nakagami", "alpha_mu", "rice", "kappa_mu", "eta_mu", "hoyt")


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

    def share(self):
        return self.choice([self.wild(1e-9, 0.5), 1 - self.wild(1e-12, 0.5)])

    def channel(self):
        channel = {"branches": [self.fading()], **self.motion()}
        if self.random() < 0.4:
            channel = self.wild_pair() | {"combiner": self.choice(["sc", "egc", "mrc"])}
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
        def magnitude():
            return self.wild(0, 1e100, (1e-3, 10))

        def slope():
            return self.signed(1e100, (0.1, 1e4))

        levels = {"levels_db": sorted([round(self.signed(3000, (0.01, 60)), 4) for _ in range(12)])}
        phase = {"fading": self.fadings(1, ("rayleigh", "weibull", "nakagami"))[0], **self.motion()}
        if op == "envelope":
            orders = self.some(lambda: self.signed(100, (0.1, 9)))
            return {"fading": self.fading(), "moment_orders": orders, **self.motion(), **self.scattering(), **levels}
        if op == "joint-pdf":
            return self.wild_pair() | {"r1": self.some(magnitude), "r2": self.some(magnitude), "grid": True}
        if op == "correlation":
            return self.wild_pair() | {"p": self.wild(0.01, 100), "q": self.wild(0.01, 100)}
        if op == "coherence":
            extras = {"threshold": self.wild(1e-6, 0.999999, (0.1, 0.9)), "delay_spread_s": self.wild(0, 1e3)}
            return {
                "fading": self.fadings(1)[0],
                "axis_angle_deg": self.angle(),
                **extras,
                **self.motion(),
                **self.scattering(),
            }
        if op == "combiner":
            return self.wild_pair() | levels | {"combiners": [self.choice(["sc", "egc", "mrc"])]}
        if op == "gpcr":
            low = magnitude()
            return (
                phase
                | {"phases_deg": self.some(self.angle), "r_min": low}
                | self.maybe(r_max=low * (1 + self.between(1e-16, 1e3)) or magnitude())
            )
        if op == "fm-noise":
            return phase | {"phase_rates_rad_s": self.some(slope)}
        if op == "signal-density":
            polar = self.maybe(r=[magnitude()], **self.maybe(r_dot=[slope()])) | self.maybe(phases_deg=[self.angle()])
            polar |= self.maybe(phase_rates_rad_s=[slope()]) | self.maybe(at_upcrossing=True)
            return phase | self.choice([polar, polar, {"x": [slope()], "y": [slope()], "x_dot": [slope()]}])
        if op == "fade-margin":
            return self.channel() | {"target_availabilities": self.some(self.share)}
        if op == "link-budget":
            link = {"distance_m": self.wild(1e-300, 1e15, (1, 1e5)), "path_loss": self.path_loss()}
            link |= {"tx_power_dbm": self.signed(500, (1, 50)), "sensitivity_dbm": -self.wild(0, 500, (60, 140))}
            return self.channel() | link | self.maybe(target_availability=self.share())
        if op == "cell-coverage":
            request = self.request("link-budget") | {"location_probability": None}
            return request | self.maybe(target_area_probability=self.share())
        if op == "coverage":
            target = self.maybe(target_availability=self.share())
            return self.channel() | {"margins_db": levels["levels_db"], "location_probability": None} | target
        if op == "throughput":
            thresholds = sorted(set(self.some(lambda: self.signed(500, (0.1, 30)))))
            modes = [{"snr_db": snr_db, "rate_mbps": self.wild(0, 1e12)} for snr_db in thresholds]
            request = self.channel() | {"mean_snr_db": self.some(lambda: self.signed(500, (0.1, 40))), "modes": modes}
            return request | self.maybe(modulation=self.choice(["bpsk", "qpsk", "qam16", "qam64", "qam256"]))
        if op == "fade-duration":
            durations = {"durations_s": self.some(lambda: self.wild(1e-9, 1e6, (1e-4, 1)))}
            channel = self.channel() | {"shadowing_sigma_db": None, "location_probability": None}
            channel["branches"] = with_mu(channel["branches"], self.choice([1, 1.5, 2, 7]))  # each cluster is followed
            return channel | durations | {"margin_db": self.signed(500, (0.1, 40))}
        if op == "simulate":
            request = self.choice([self.wild_pair(), {"branches": [self.fading()], **self.scattering()}])
            request["branches"] = with_mu(request["branches"], self.choice([0.5, 1, 1.5, 2, 40]))
            doppler_hz = self.wild(1e-6, 1e9, (1, 1000))
            request |= {"doppler_hz": doppler_hz, "speed_kmh": None, "duration_s": self.between(0.01, 30) / doppler_hz}
            request |= self.maybe(sample_rate_hz=doppler_hz * self.between(1e-2, 1e3)) | self.maybe(
                phases_deg=[self.angle()]
            )
            return request | levels | {"seed": self.randrange(2**32), "trace": self.random() < 0.3}
        assert op == "fit"
        count, centre, spread = int(self.between(8, 600)), self.signed(440, (1, 100)), self.wild(0, 300, (0.1, 20))
        digits = self.choice([0, 1, 12])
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

    def __init__(self, seed, combiners=("sc", "egc", "mrc")):
        super().__init__(seed)
        self.combiners = combiners

    def wild_pair(self):
        request, count = super().wild_pair(), self.choice([2, 2, 3, 3, 4, 4, 8, 17, 64])
        request["branches"] = self.fadings(count, LAWS)
        if request["separation"]["kind"] == "envelope_correlation":
            x, y = ([self.signed(5e5, (1e-3, 5)) for _ in range(count)] for _ in range(2))
            request["separation"] = {"kind": "array", "x_wavelengths": x, "y_wavelengths": y}
        elif request["separation"]["kind"] == "independent":
            request["branches"] = [self.fading() for _ in range(count)]
        return request | self.maybe(direct_path_angle_deg=self.angle())

    def channel(self):
        channel = {"branches": [self.fading()], **self.motion(), **self.scattering()}
        if self.random() < 0.6:
            channel = self.wild_pair() | {"combiner": self.choice(self.combiners)}
        channel |= self.maybe(shadowing_sigma_db=self.wild(0, 50, (0.1, 20)))
        if len(channel["branches"]) > 1 and self.random() < 0.3:
            sites = {"separation": {"kind": "independent"}, "combiner": "sc"}
            return channel | sites | {"shadowing_correlation": self.wild(0, 1, (0.1, 1))}
        return channel | self.maybe(interferers_inr_db=self.some(lambda: self.signed(100, (0.1, 20))))

    def request(self, op):
        return super().request(op) | ({"combiners": [self.choice(self.combiners)]} if op == "combiner" else {})
