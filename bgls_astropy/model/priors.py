"""Every prior of the automatic search, by name. Nothing here is a setting for speed.

A `Parameter` is a Gaussian, given as its name, mean, standard deviation and any bounds.
"The scatter" is the standard deviation of what there is to explain. Each shape's
docstring, in ``search/shapes``, gives the equation that these enter, and
`log_prior` is the prior on the period.
"""

import math
from math import log
from typing import NamedTuple

import numpy as np

from ..utils.types import FloatArray
from .signal import Parameter

#: The odds for each further signal. Most stars with velocities have several planets,
#: and few have several periods in their light.
ODDS_OF_A_PLANET = 1.0
ODDS_OF_A_PERIOD = 0.02
#: Each shape's weight, under each observable for which it competes unasked.
SHAPE_WEIGHTS: dict[str, dict[str | None, float]] = {
    "harmonics": {"magnitude": 1.0, "flux": 1.0, None: 1.0},
    "keplerian": {"velocity": 1.0, None: 0.1},
    "sawtooth": {"magnitude": 0.7, "flux": 0.7},
    "transit": {"magnitude": 0.2, "flux": 0.2, None: 0.1},
    "eclipses": {"magnitude": 1.0, "flux": 1.0, None: 0.05},
    "ellipsoidal": {"magnitude": 0.03, "flux": 0.03},
    "quasiperiodic": {"magnitude": 0.5, "flux": 0.5, None: 0.3, "velocity": 0.2},
}
#: A phase in cycles, which is uniform: a Gaussian of this width peaks at a density of
#: 1.
PHASE = Parameter("phase", 0, (2 * math.pi) ** -0.5, -9, 9, is_flat=True)
#: The log of a signal's standard deviation over the scatter: likely half, or far less.
SIZE = Parameter("size", log(0.5), 1.5, high=4, is_level=True)


class Population(NamedTuple):
    """A kind of variable star, whose period and full amplitude are log-normal."""

    #: Its share of the periodic stars in a survey.
    share: float
    #: In days and in magnitudes: the median, and the standard deviation of the log.
    period: tuple[float, float]
    amplitude: tuple[float, float]
    #: How its light curves are shared among the shapes.
    shapes: dict[str, float]


_BINARY = {"eclipses": 0.5, "ellipsoidal": 0.5}
#: Medians and widths are rounded from the quantiles of Catalina's southern catalogue
#: (Drake et al. 2017, MNRAS 469, 3688), or of the GCVS (Samus et al. 2017, ARep 61,
#: 80). Shares are Catalina's, raised toward the GCVS's for kinds that it is too shallow
#: for.
POPULATIONS = {
    # Catalina's.
    "contact binary": Population(0.35, (0.33, 0.22), (0.38, 0.42), _BINARY),
    # Most of Catalina's rotational variables.
    "ellipsoidal binary": Population(
        0.08, (0.37, 0.3), (0.18, 0.45), {"ellipsoidal": 0.9, "eclipses": 0.1}
    ),
    # Their tail to longer periods, with the GCVS's semi-detached binaries.
    "near-contact binary": Population(0.11, (0.7, 0.6), (0.35, 0.6), _BINARY),
    # Between Catalina's 1 d and the GCVS's 2.5 d.
    "detached binary": Population(0.11, (1.5, 1.0), (0.4, 0.7), {"eclipses": 1.0}),
    # Catalina, with the double-mode stars among the RRc.
    "RRab": Population(
        0.12, (0.58, 0.14), (0.7, 0.42), {"sawtooth": 0.8, "harmonics": 0.2}
    ),
    "RRc": Population(
        0.10, (0.33, 0.15), (0.4, 0.25), {"sawtooth": 0.6, "harmonics": 0.4}
    ),
    # Catalina's are the high-amplitude delta Scuti stars, which the GCVS has more of.
    "large fast pulsator": Population(
        0.012, (0.14, 0.3), (0.35, 0.45), {"sawtooth": 0.5, "harmonics": 0.5}
    ),
    # The rest are the GCVS's. The first are delta Scuti and beta Cephei stars.
    "fast pulsator": Population(
        0.023, (0.11, 0.6), (0.06, 1.1), {"sawtooth": 0.3, "harmonics": 0.7}
    ),
    "Cepheid": Population(
        0.02, (5.9, 0.9), (0.8, 0.5), {"sawtooth": 0.6, "harmonics": 0.4}
    ),
    "spotted star": Population(
        0.025, (4.7, 1.1), (0.1, 1.1), {"quasiperiodic": 0.6, "harmonics": 0.4}
    ),
    "red giant": Population(
        0.05, (210, 0.7), (1.8, 0.9), {"quasiperiodic": 0.7, "harmonics": 0.3}
    ),
}
#: The name of the prior on the period that has the populations.
SKY = "populations"
#: Stars of no known population, per unit of log amplitude: a tenth of all stars, spread
#: over ten e-folds. At any amplitude they keep at least the second share.
OTHER_STARS = 0.01
LEAST_OTHERS = 0.1
#: Beside a stronger wave, the shares of signals that are a second radial mode, with the
#: median of the shorter period over the longer, and the width of its log. The first are
#: RRd stars (Soszynski et al. 2019, AcA 69, 321), and the second are Cepheids and delta
#: Scuti stars (Petersen 1973, A&A 27, 89).
SECOND_MODES = (0.15, 0.744, 0.004), (0.1, 0.755, 0.05)


class EllipsoidalPrior:
    """Of a binary whose light varies only with the shapes of its stars."""

    #: The log of the amplitude of cos 2x over the scatter.
    SIZE = Parameter("size", 0, 0.8)
    #: Over that amplitude: the mean and the width of that of cos 4x.
    FOURTH = 0.08, 0.09
    #: The log of the width of each odd harmonic, over that amplitude.
    MISFIT = Parameter("misfit", log(0.06), 0.6, high=log(0.3), is_level=True)
    #: In magnitudes: most weaker waves are spots or pulsations.
    LEAST_AMPLITUDE = 0.02


class HarmonicsPrior:
    """Of any stable shape."""

    #: The log of the power by which harmonics weaken: 2 for a kink, and 1 for a step.
    FALLOFF = Parameter("falloff", log(2), 0.7, high=2.8)


class OrbitPrior:
    """Of a Keplerian orbit."""

    #: The eccentricity's beta distribution (Kipping 2013, MNRAS 434, L51), and its end.
    ALPHA = 0.867
    BETA = 3.03
    MOST_ECCENTRIC = 0.97
    #: The log of the amplitudes' width over the scatter. An orbit far under the scatter
    #: could not be seen, nor one far over it missed.
    SIZE = Parameter("size", log(0.6), 1, -12, 5, is_level=True)
    #: For an orbit that the user knows of: that width, which is too wide to bias the
    #: amplitude, and the odds that it is not circular. Most such orbits are short.
    KNOWN_WIDTH = 3.0
    ODDS_OF_ECCENTRICITY = 0.05


class SawtoothPrior:
    """Of a radial pulsator."""

    #: The second harmonic's amplitude over the first's, R21, is about 0.47 in RRab
    #: stars, and 0.1 to 0.4 in RRc stars and most Cepheids: its log's mean and width.
    STEEP = (log(0.47), 0.15)
    MILD = (log(0.2), 0.45)
    #: Periods in days, and the share that are steep at each. RR Lyrae pulsate in an
    #: overtone below about 0.42 d, and in the fundamental from there to 0.9 d.
    STEEP_SHARES = (0.2, 0.24, 0.39, 0.45, 0.85, 1.0), (0.6, 0.02, 0.02, 0.9, 0.9, 0.6)
    #: The one Gaussian that fits use in place of that mixture, and the bounds.
    OVERTONE = Parameter("overtone", log(0.35), 0.5, log(0.08), log(0.7))
    #: In radians: the second harmonic's phase in RRab stars, its rise as the log of R21
    #: falls (to about -1.7 in milder stars), and each star's departure from that.
    STEEP_ANGLE = -2.25
    ANGLE_SLOPE = 0.6
    LAG = Parameter("lag", 0, 0.25)
    #: The log of each higher harmonic over the last, less half the log of R21.
    LOG_RATIO = -0.07
    #: The log of the first harmonic's amplitude over the scatter.
    SIZE = Parameter("size", 0, 0.8)
    #: The log of a harmonic's departure from the template, over that amplitude, and the
    #: power of the order by which that falls.
    MISFIT = Parameter("misfit", log(0.05), 0.5, high=log(0.15), is_level=True)
    MISFIT_FALLOFF = 0.3
    #: In magnitudes: pulsations much weaker than this are sinusoids.
    LEAST_AMPLITUDE = 0.05


class TransitPrior:
    """Of a planet's transit."""

    #: The log of the duration in cycles: that of a Sun's planet in an orbit of 5 days.
    WIDTH = Parameter("width", log(0.025), 1.0, log(2e-4), log(0.25))
    #: The log of 1 - (T23 / T14) ** 2, which is about four times the share of the
    #: duration that ingress takes. Above 1 the transit is grazing.
    INGRESS = Parameter("ingress", log(0.33), 0.7, log(0.03), log(3))
    #: The log of the depth over the scatter, which says little of it.
    DEPTH = Parameter("depth", 0, 2.0)
    #: Over the depth: the means and widths of the three amplitudes. A star's intensity
    #: is about 0.35 + 0.9 mu - 0.25 mu ** 2.
    MEANS = np.array([1, 0.8, -0.2])
    WIDTHS = np.array([0.02, 0.25, 0.12])
    #: In magnitudes: few planets give a deeper transit.
    DEEPEST = 0.03
    #: The odds that exposures are far shorter than the cadence, and not as long.
    ODDS_OF_INSTANTS = 0.02
    #: The odds that the planet's own light shows. Then, over the depth, the means and
    #: widths of its secondary eclipse, its phase curve and the star's tides.
    ODDS_OF_LIGHT = 0.1
    LIGHT_MEANS = np.array([0.02, 0.01, 0])
    LIGHT_WIDTHS = np.array([0.03, 0.02, 0.01])
    #: The odds that groups see different depths, and the width of their relative
    #: change.
    ODDS_OF_DILUTION = 0.1
    DILUTION = 0.3


class EclipsesPrior:
    """Of an eclipsing binary."""

    #: In cycles: a dip's standard deviation as a log, and the second dip's distance
    #: from half a cycle.
    WIDTH = Parameter("width", log(0.03), 0.9, log(1e-3), log(0.068))
    OFFSET = Parameter("offset", 0, 0.1, -0.4, 0.4)
    #: Half the log of the ratio of the two depths.
    INEQUALITY = Parameter("inequality", 0, 0.9)
    #: The log of the mean depth over the scatter, and of the small terms over that
    #: depth.
    DEPTH = Parameter("depth", log(2.5), 1.2)
    MISFIT = Parameter("misfit", log(0.03), 0.6, high=log(0.12), is_level=True)
    #: A contact binary's dips have this width in cycles, and its tides this amplitude
    #: over their depth. Tides fall as the square of the width.
    CONTACT_WIDTH = 0.05
    CONTACT_TIDES = 0.27
    #: Widths of the amplitudes' priors, over the depth: the dips', and the least of
    #: any.
    DIP_SPREAD = 0.01
    LEAST_SPREAD = 1e-3
    #: The same over the misfit: the flatness of the dips, and each out-of-eclipse wave.
    FLATNESS_SPREAD = 1.5
    WAVE_SPREADS = np.array([0.5, 0.7, 0.7, 0.25, 0.25])
    #: Waves grow as the stars near each other, from a floor that spots give. The tides
    #: also vary by a share of their mean.
    WAVE_FLOOR = 0.2
    TIDES_SPREAD = 0.3
    #: Stars are in contact if their dips are over this wide; the change has this power.
    NEAR_CONTACT = 0.7 * CONTACT_WIDTH
    CONTACT_SHARPNESS = 6
    #: For detached stars and for those in contact: the shares that are twins and that
    #: are circular, and the width of the others' inequality.
    TWIN_SHARES = (0.25, 0.8)
    CIRCULAR_SHARES = (0.8, 0.999)
    UNEQUAL_WIDTHS = (1.0, 0.4)
    #: The widths of twins' inequality, and of a circular orbit's offset.
    TWIN_WIDTH = 0.07
    CIRCULAR_WIDTH = 0.002
    #: In magnitudes: few eclipses are shallower than the first. Two stars cannot each
    #: hide over half their joint light, 0.75, so the second is a cut of the third
    #: power.
    SHALLOWEST = 0.03
    DEEPEST_TWINS = 0.825
    DEEPEST_SHARPNESS = 16
    #: In days: in longer orbits, only giants come near to touching.
    LONGEST_CONTACT = 5.0
    #: The log prior of two like halves, if the values may be no brightness. An
    #: eccentric orbit of half the period is then the likelier cause.
    LOG_EQUAL_HALVES = -4.5


class DiscsPrior:
    """Of a detached binary whose contacts are resolved, beyond `EclipsesPrior`."""

    #: The share of binaries that discs describe better than Gaussian dips do.
    SHARE = 0.5
    #: The log of the smaller radius over the larger; the impact parameter over their
    #: sum; and the log of the second eclipse's duration over the first's.
    RATIO = Parameter("ratio", log(0.6), 0.6, log(0.05), 0)
    IMPACT = Parameter("impact", 0.3, 0.3, 0, 0.9)
    WIDENING = Parameter("widening", 0, 0.1, -0.6, 0.6)
    #: The linear coefficient of limb darkening, and the widths of a dip's four
    #: departures from that profile, over its depth.
    DARKENING = 0.55
    DEPARTURES = np.array([0.3, 0.1, 0.4, 0.4])


class QuasiPeriodicPrior:
    """Of spots, and of other signals whose phase wanders."""

    #: An oscillator of lower quality is hardly periodic, and would act as red noise.
    LEAST_QUALITY = 8.0
    #: The log of the quality factor. Spots last from a few turns to a few hundred.
    QUALITY = Parameter("quality", log(40), 1.5, log(LEAST_QUALITY), 14)
    #: The log of the size at half the period over that at the period. Spots on opposite
    #: sides of a star raise it.
    OVERTONE = Parameter("overtone", log(0.35), 0.8, high=3.0)
    #: In days. In velocities it stands for rotation, and few dwarfs turn more slowly.
    SLOWEST_ROTATION = 120.0


class PhaseModelPrior:
    """Of a stable shape whose period is not constant."""

    #: The odds of each phase model, against a constant period.
    ODDS = 0.05
    #: In days: the width of the cosine's and the sine's amplitude in a yearly delay.
    #: Light crosses the radius of the Earth's orbit in 499 s.
    YEARLY_DELAY = 0.58 * 499 / 86400
    #: In cycles, from the middle of the data to an end, a drift is a mixture of Cauchy
    #: distributions with these widths and weights. Pulsators' are large, and orbits'
    #: decay is tiny.
    DRIFT_WIDTHS = np.array([0.4, 0.02, 0.002])
    DRIFT_WEIGHTS = np.array([0.5, 0.2, 0.3])
    MOST_DRIFT = 15.0
    #: In durations: the scatter of transits' times is log-uniform between these.
    EVENT_SCATTER = 0.01, 1.0
    #: In cycles over the baseline: the sizes that a random walk of the phase may have.
    WALKS = (0.2, 0.02, 0.002)


class NoisePrior:
    """Of the white and red noise. Each `Family` bounds its own timescale."""

    #: A jitter or a red amplitude is about log-uniform up to this multiple of the
    #: scatter.
    LOUDEST = 1.5
    #: Its lower end is this share of the errors.
    ERROR_SHARE = 0.2
    #: As shares of the scatter: limits on that lower end, and its value without errors.
    FAINT_LIMITS = (1e-4, 0.1)
    FAINT_WITHOUT_ERRORS = 3e-3
    #: The widths of the logs of a factor on the stated errors, and of a band's scale
    #: about the estimate from its scatter.
    ERROR_FACTOR_WIDTH = 1.5
    BAND_WIDTH = 0.25
    #: The odds that the stated errors are too large, and the log of their factor if so.
    ODDS_OF_LARGE_ERRORS = 0.05
    SMALL_FACTOR = Parameter("factor", log(0.6), 0.7, log(0.01), 0, is_level=True)
    #: The share of the points that are outliers, and the log prior of each share.
    OUTLIER_SHARES = np.array([0.001, 0.01, 0.05, 0.15])
    OUTLIER_LOG_PRIOR = np.log([0.4, 0.3, 0.2, 0.1])
    #: The factors on an outlier's variance. Each is half as common as the last.
    OUTLIER_FACTORS = 16.0 * 25.0 ** np.arange(5)
    #: The odds that the level of noise ever changes, and that it does from one cell of
    #: time to the next.
    ODDS_OF_LEVELS = 0.1
    ODDS_OF_A_CHANGE = 0.02
    #: The levels: factors on the white variance, and on the rate of the red noise.
    WHITE_LEVELS = (1, 0.4, 2.3, 6, 20, 100)
    RED_RATES = (1, 0.05, 0.15, 0.4, 3, 9)


class SystematicsPrior:
    """Of steps, ramps, changes of colour and outbursts."""

    #: The odds of a step at a gap in a steady cadence, and at a gap between seasons.
    STEP_IN_A_CADENCE = 0.5
    STEP_BETWEEN_SEASONS = 0.03
    #: The odds of a ramp on one side of a gap, and its e-folding times as shares of its
    #: run. A slower change is left to the red noise.
    RAMP = 0.5
    RAMP_TIMESCALES = np.geomspace(0.004, 0.13, 9)
    #: The size of either is a mixture of Gaussians, with widths from the noise to
    #: thousands of times that. This is the log weight of the one that fits.
    LOG_SIZE_WEIGHT = log(1 / 4)
    #: The odds that bands differ slowly by more than a scale, and the sizes that the
    #: difference may have, over the scatter.
    COLOURS = 0.1
    COLOUR_SIZES = np.geomspace(0.003, 1, 6)
    #: The odds of an orbit that is longer than the range, and so is seen as a trend.
    LONG_ORBIT = 1.0
    #: The odds that a spectrograph has one step which no label marks.
    STEP_IN_VELOCITY = 0.03
    #: The odds of an outburst, which are those of a period, and the log of its size
    #: over the scatter.
    OUTBURST = ODDS_OF_A_PERIOD
    LOG_OUTBURST_SIZE = log(5)
    #: In baselines: the time of its peak, and the logs of those of its rise and fall.
    PEAK = Parameter("peak", 0.4, 0.4, -0.5, 1.5)
    RISE = Parameter("rise", log(0.02), 1.2)
    FALL = Parameter("fall", log(0.2), 1.5)


def log_prior(
    prior: str, frequency: FloatArray, low: float, high: float
) -> FloatArray | float:
    """The log density of a prior between two frequencies, without any populations."""
    if prior == "uniform":
        return -math.log(high - low)
    return -np.log(frequency * math.log(high / low))
