"""The stars of a record: the catalogued sets, and the simulated families."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from astropy import units as u

from bgls_astropy import BayesianLombScargle

from ... import hard_stars, random_stars
from .. import simulated, truth

_SHAPE_OF_KIND = {
    "pulsator": "sawtooth",
    "contact": "eclipses",
    "detached": "eclipses",
    "transit": "transit",
    "spots": "quasiperiodic",
    "orbit": "keplerian",
}


class Star(NamedTuple):
    ls: BayesianLombScargle
    #: For a period in the unit of the times, which of the star's own it is.
    matches: Callable
    kind: str = ""
    options: Mapping = {}


class Set(NamedTuple):
    names: Callable
    star: Callable
    #: The quick sample has every so manyth star, or none if this is 0.
    step: int
    #: Whether it is searched by ``extract_signals(auto=True)``, not ``find_period``.
    is_extracted: bool = False


def _no_period(period):
    return np.zeros(0, bool)


def _near(ls, periods, share=None):
    """Within a share of the periods, or else within half a cycle over the baseline."""
    periods, baseline = np.atleast_1d(periods), np.ptp(np.asarray(ls.t))
    if share:
        return lambda period: np.abs(period / periods - 1) < share
    return lambda period: np.abs(1 / period - 1 / periods) * baseline < 0.5


def _catalogued(name, star, points=None):
    curve = truth.curves(name)[star]
    curve = truth.thinned(curve, star, points) if points else curve
    listed = truth.catalogue(name).get(star, pd.DataFrame({"period": []}))
    matches = partial(truth.matches, name, star, t=curve["t"])
    return Star(
        truth.instance(name, curve),
        matches if listed["period"].notna().any() else _no_period,
        listed["kind"].iloc[0] if "kind" in listed else "",
        truth.limits(name),
    )


def _whole_file(name, step, **options):
    return Set(
        lambda: list(truth.curves(name)), partial(_catalogued, name, **options), step
    )


@cache
def _system_files():
    return {star: name for name, star in truth.systems()}


def _system(star):
    return _catalogued(_system_files()[star], star)._replace(options={"max_signals": 7})


def _legacy(star):
    listed = pd.read_csv(truth.TRUTH / "legacy_companions.csv", dtype={"id": str})
    curve = truth.curves("legacy")[star]
    ls = BayesianLombScargle(**curve | {"t": curve["t"] * u.day}, observable="velocity")
    return Star(ls, _near(ls, listed["period"][listed["id"] == star].to_numpy()))


def _lone_star(name, observable, periods):
    def star(star):
        curve = truth.curves(name)[star]
        curve = curve | {"t": curve["t"] * u.day}
        ls = BayesianLombScargle(**curve, observable=observable)
        return Star(ls, _near(ls, periods))

    return Set(lambda: list(truth.curves(name)), star, 0)


def _seeds(count, star, step, **options):
    return Set(lambda: list(range(count)), star, step, **options)


def _random(seed, **options):
    star = random_stars.draw(seed, **options)
    share = 0.1 if star.kind == "spots" else None
    return Star(star.ls, _near(star.ls, star.periods, share), star.kind)


def _in_sampling(sampling, **options):
    """The same stars in each such set. Orbits are too long for a sector."""
    seeds = [seed for seed in range(48) if seed % len(random_stars.KINDS) != 6]
    return Set(lambda: seeds, partial(_random, sampling=sampling, **options), 9)


def _superhumps(seed):
    ls, period = hard_stars.superhumps(seed)
    return Star(ls, _near(ls, period, 0.01))


def _with_its_shape_asked(seed):
    star = _random(seed)
    return star._replace(options={"shape": _SHAPE_OF_KIND.get(star.kind, "harmonics")})


def _drawn(make, seed, **options):
    ls, periods = make(seed)
    return Star(ls, _near(ls, periods), options=options)


def _modes(seed):
    ls, frequency = hard_stars.many_modes(seed, 10 + 3 * seed)
    return Star(ls, _near(ls, 1 / frequency[0]))


def _few_turns(seed):
    data, period = hard_stars.few_turns(seed)
    ls = BayesianLombScargle(*data, observable="flux")
    return Star(ls, _near(ls, period, 0.1))


def _troubled_sector(seed):
    kind = ("rotator", "planet", "constant")[seed % 3]
    ls, period = hard_stars.sector_star(seed // 3, kind, is_troubled=True)
    share = {"rotator": 0.1, "planet": 0.01}.get(kind)
    return Star(ls, _near(ls, period, share) if share else _no_period, kind)


def _aperiodic(seed):
    make = simulated.APERIODIC[seed % len(simulated.APERIODIC)]
    data = make(np.random.default_rng(seed // len(simulated.APERIODIC)))
    return Star(BayesianLombScargle(*data), _no_period, make.__name__)


def _planetary_system(seed):
    return simulated.planetary_system(seed, seed % 5)


SETS = {
    "sky": _whole_file("sky", 8),
    "variables": _whole_file("variables", 5),
    "catalina": _whole_file("catalina", 3),
    "detached": _whole_file("detached", 3),
    "rr_lyrae_sparse": _whole_file("rr_lyrae_sparse", 8),
    "rr_lyrae_dense": _whole_file("rr_lyrae_dense", 16),
    "rr_lyrae_20_points": _whole_file("rr_lyrae_sparse", 8, points=20),
    "velocities": _whole_file("velocities", 5),
    "harps": _whole_file("harps", 4),
    "one_busy_night": _whole_file("one_busy_night", 0),
    "rotators": _whole_file("rotators", 5),
    "kepler_quarter": _whole_file("kepler_quarter", 5),
    "kepler_long": _whole_file("kepler_long", 0),
    "transits": _whole_file("transits", 10),
    "tess": _whole_file("tess", 3),
    "tess_years": _whole_file("tess_years", 0),
    "wasp_12": _lone_star("wasp_12", "flux", 1.091419),
    "delta_scuti": _lone_star("delta_scuti", "magnitude", 1 / 16.3448),
    "constant": _whole_file("constant", 5),
    "transients": _whole_file("transients", 5),
    "quasars": _whole_file("quasars", 8),
    "systems": Set(lambda: list(_system_files()), _system, 5, is_extracted=True),
    "legacy": Set(lambda: list(truth.curves("legacy")), _legacy, 5, is_extracted=True),
    # The step shares no factor with the number of kinds, so the sample has them all.
    "random": _seeds(400, _random, 7),
    "one_cadence": _in_sampling(random_stars.sector),
    "joined_cadences": _in_sampling(random_stars.joined_cadences),
    "given_twice": _in_sampling(random_stars.sector_twice),
    "rounded": _in_sampling(random_stars.sector, is_rounded=True),
    "two_cadences": _seeds(20, partial(_drawn, hard_stars.transit_in_two_cadences), 5),
    "superhumps": _seeds(12, _superhumps, 6),
    "asked_shapes": _seeds(64, _with_its_shape_asked, 5),
    "three_nights": _seeds(40, partial(_drawn, hard_stars.three_nights), 8),
    "narrow_eclipses": _seeds(10, partial(_drawn, hard_stars.narrow_eclipses), 5),
    "distant_sectors": _seeds(10, partial(_drawn, hard_stars.distant_sectors), 5),
    "pulsating_hosts": _seeds(
        10, partial(_drawn, hard_stars.planet_of_a_pulsator, shape="transit"), 5
    ),
    "modes": _seeds(8, _modes, 8),
    "few_turns": _seeds(50, _few_turns, 5),
    "troubled_sectors": _seeds(60, _troubled_sector, 7),
    "aperiodic": _seeds(150, _aperiodic, 7),
    "planets": _seeds(50, partial(_drawn, _planetary_system), 7, is_extracted=True),
}
