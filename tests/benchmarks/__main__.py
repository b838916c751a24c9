import argparse
import platform
from importlib.metadata import version

from bgls_astropy.engines.threads import available_cores

from . import (
    calibration,
    catalogued,
    events,
    instruments,
    memory,
    multiband,
    orbits,
    paper,
    plain,
    planets,
    red_noise,
    search,
    search_speed,
    simulated,
    speed,
    surveys,
    timing,
    workflows,
)

SECTIONS = {
    function.__name__: function
    for function in [
        speed.survey, speed.approximate,
        speed.cases, speed.between, speed.harmonics, speed.uneven, speed.bootstrap,
        speed.null_model, speed.scaling, speed.shares, memory.memory,
        workflows.analysis, workflows.searches, workflows.long_report, workflows.files,
        surveys.catalog, surveys.long_table,
        calibration.false_alarms, calibration.intervals, calibration.extraction,
        calibration.poor_fits,
        red_noise.red_false_alarms, red_noise.quasars, red_noise.active_stars,
        red_noise.narrow_ranges, red_noise.red_speed,
        plain.plain_searches, catalogued.asked_transits,
        catalogued.systems_without_auto, catalogued.named, catalogued.named_systems,
        instruments.added_sinusoids, instruments.troubled_sectors,
        instruments.few_turns,
        search.random_stars, search.misses, search.modes, search.stability,
        search.cycle_counts, search.ablation,
        simulated.simulated_systems, simulated.pairs, simulated.period_errors,
        simulated.spotted, simulated.aperiodic, simulated.pulsars, simulated.eclipses,
        simulated.transit_recovery,
        search_speed.long_curves, search_speed.orbits_in_time,
        search_speed.slowest, search_speed.extremes, search_speed.first_signal,
        search_speed.rich_pulsators, search_speed.four_years,
        search_speed.tess_sectors, search_speed.proportion,
        orbits.eccentric, orbits.named_orbits, orbits.element_errors,
        orbits.orbits_in_noise, orbits.orbit_speed,
        timing.drifts, timing.event_errors, timing.real_timings,
        multiband.multiband_speed, multiband.multiband_false_alarms,
        multiband.multiband_rr_lyrae,
        planets.legacy_planets, planets.mass_errors, planets.injections,
        planets.long_injections, planets.known_planets, planets.slopes,
        planets.residual_levels, planets.next_visits,
        events.timing_variations, events.secondaries, events.wasp_12,
        paper.paper,
    ]
}  # fmt: skip

if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m tests.benchmarks")
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}")
    names = parser.parse_args().sections or list(SECTIONS)
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"no such sections: {', '.join(unknown)}")
    packages = ("numpy", "astropy", "finufft", "nifty-ls")
    print(f"{available_cores()} cores, Python {platform.python_version()},", end=" ")
    print(", ".join(f"{name} {version(name)}" for name in packages))
    for name in names:
        print(f"\n== {name}")
        SECTIONS[name]()
