"""Print each speed ratio beside its target. Both sides of a ratio are measured in turns."""

import re
import runpy
import sys
import time
from contextlib import redirect_stdout
from functools import partial

import nbformat
import numpy as np
from numpy import fft
from threadpoolctl import threadpool_limits

from fbmc_book.site.chapters import chapter_paths
from fbmc_lib import Scenario, Scheme, ber, demodulate, modulate, phydyas, rate
from fbmc_lib.analysis.blocks import block_budget
from fbmc_lib.analysis.closed_form import expected_budget
from fbmc_lib.analysis.equivalent_channel import simulated_budget
from fbmc_lib.analysis.ofdm_powers import ofdm_powers
from fbmc_lib.analysis.rate import achievable_rate
from fbmc_lib.analysis.span import subcarrier_span
from fbmc_lib.channel.multipath import frequency_response, sampled_profile
from fbmc_lib.channel.sampling import complex_normal, make_draw
from fbmc_lib.experiments.study import Study
from fbmc_lib.precoding.downlink import tap_grid
from fbmc_lib.precoding.power import RZF_POWER_DRAWS
from fbmc_lib.publishing.sources import source_root
from fbmc_lib.scenario import Paths

PAPER = Scenario()
LIMITED, JOINT = Scenario(ap_power_dbm=23), Scheme("joint", joint=True)
MOVING = Scenario(doppler_hz=1000, csi_age_us=100, ap_phase_error_deg=10, ap_frequency_error_hz=20)
LARGE = Scenario(aps=100, antennas=4, users=40, combiner="rzf", ap_power_dbm=23, radius_m=564)


def ratio(slow, fast, rounds=15):
    """The best time of each side, after a first call that fills the tables."""
    best = [np.inf, np.inf]
    slow(), fast()
    for _ in range(rounds):
        for side, work in enumerate((slow, fast)):
            start = time.perf_counter()
            work()
            best[side] = min(best[side], time.perf_counter() - start)
    return best


def trial(scheme="proposed", draws=1, index=0):
    return Study(PAPER, scheme, None, 1, draws, seed=0).trial(index, draws)


def back_to_back(slots):
    symbols, prototype = np.random.default_rng(0).standard_normal((256, slots)), phydyas(256)
    return lambda: demodulate(modulate(symbols, prototype), prototype, 256)


def filter_bank():
    rows = np.random.default_rng(0).standard_normal((1024, 512)).view(complex)
    return ratio(back_to_back(1024), lambda: fft.fft(fft.ifft(rows)), rounds=40)


def longer_frame():
    return ratio(back_to_back(10240), back_to_back(1024))


def contraction():
    link = trial().link
    return ratio(lambda: block_budget(link, 0), lambda: expected_budget(link, users=[0]))


def exact_moments():
    link = trial().link
    return ratio(lambda: expected_budget(link, "exact"), lambda: expected_budget(link, "theory"))


def monte_carlo_draw(draws=32):
    one = trial(draws=draws)
    link, rng, span = one.link, one.fading, subcarrier_span(PAPER)
    taps = make_draw(PAPER, one.drop, rng, draws).taps
    bins = link.grid.shared_bins(-span, 2 * span + 1)
    responses = frequency_response(taps, link.profile.delays, bins)

    def full():
        for batch in one.batches():
            for budget in simulated_budget(link, batch).values():
                achievable_rate(budget, 0.1)

    def bare():
        rng.standard_normal((*taps.shape, 2))
        for response in responses:
            np.linalg.solve(response @ response.conj().swapaxes(-1, -2), response)

    return [seconds / draws for seconds in ratio(full, bare)]


def all_cp_lengths():
    trials = [trial("ofdm", index=index) for index in range(4)]

    def rates(cps):
        for one in trials:
            for powers in ofdm_powers(one.link, next(one.single_draws()), cps).values():
                achievable_rate(powers, 0.1)

    both = ratio(lambda: rates(np.arange(65)), lambda: rates(np.array([32])), rounds=7)
    return [seconds / len(trials) for seconds in both]


def run(scenario=PAPER, **options):
    return lambda: rate(scenario, **options)


def more_aps():
    return ratio(run(Scenario(aps=80), drops=16), run(drops=16), rounds=5)


def more_aps_ofdm():
    options = {"scheme": "ofdm", "drops": 4, "draws": 1}
    return ratio(run(Scenario(aps=80), **options), run(**options), rounds=5)


def more_drops():
    return ratio(run(drops=320), run(drops=32), rounds=5)


def per_drop(slow, few, fast, many):
    first, second = ratio(slow, fast, rounds=5)
    return first / few, second / many


def tables(scenario=PAPER, scheme="proposed"):
    def one_at_a_time():
        study = Study(scenario, scheme, None, 32, 1, seed=0)
        for index in range(study.drops):
            expected_budget(study.trial(index, 1).link, "exact")

    return per_drop(
        one_at_a_time, 32, run(scenario, scheme=scheme, method="exact", drops=4000), 4000
    )


def tables_with_everything():
    return tables(Scenario(timing="centre", serving_aps=3, ap_power_dbm=23), "aligned")


def exact_ofdm():
    exact = run(scheme="ofdm", method="exact", drops=4000)
    return per_drop(run(scheme="ofdm", drops=8, draws=1), 8, exact, 4000)


def moving():
    return ratio(run(MOVING, drops=16), run(drops=16), rounds=5)


def moving_ofdm():
    return ratio(run(MOVING, scheme="ofdm", drops=2), run(scheme="ofdm", drops=2), rounds=5)


def moving_link():
    return ratio(*(partial(ber, s, drops=2, guide_drops=0) for s in (MOVING, PAPER)), rounds=5)


def more_paths():
    def with_paths(count):
        rng = np.random.default_rng(0)
        a = 1e-5 * rng.standard_normal((4, 8, 16, 2 * count)).view(complex)
        tau = rng.uniform(0, 3e-6, (4, 8, 1)) + rng.uniform(0, 3e-6, (4, 8, count))
        return lambda: rate(Scenario(paths=Paths(a, tau)))

    return ratio(with_paths(200), with_paths(20), rounds=3)


def ergodic():
    return ratio(*(run(method=method, drops=4000) for method in ("ergodic", "exact")), rounds=5)


def draws_of(scheme, scenario=LIMITED, draws=32):
    one = Study(scenario, scheme, None, 1, draws, seed=0).trial(0, draws)
    return lambda: [simulated_budget(one.link, batch) for batch in one.batches()]


def joint_draw():
    return per_drop(draws_of(JOINT), 32, draws_of("proposed"), 32)


def more_aps_joint():
    options = {"scheme": JOINT, "drops": 2}
    return ratio(run(LIMITED.replace(aps=80), **options), run(LIMITED, **options), rounds=3)


def bare_solves(matrices, batches):
    """(A Aᴴ + I)⁻¹ A for a batch of matrices A, so many times."""
    for _ in range(batches):
        gram = matrices @ matrices.conj().mT
        np.linalg.solve(gram + np.eye(gram.shape[-1]), matrices)


def large_local():
    """Each AP solves at three bins of each draw of its power, and at every bin of two draws."""
    bins = len(tap_grid(LARGE).shared_bins(0, 2 * subcarrier_span(LARGE) + 1))
    shape = (RZF_POWER_DRAWS * LARGE.taps + 2 * bins, LARGE.antennas, LARGE.users)
    bare = partial(bare_solves, complex_normal(shape, np.random.default_rng(0)), LARGE.aps)
    return ratio(run(LARGE, drops=1), bare, rounds=3)


def large_joint_ofdm():
    """The power takes 512 solves; a draw one a subcarrier, and hᵀP for every path and stream."""
    rng, band, paths = np.random.default_rng(0), 16, len(sampled_profile(LARGE).delays)
    aps, users, antennas, bands = LARGE.aps, LARGE.users, LARGE.antennas, LARGE.subcarriers // band
    responses = complex_normal((band, users, aps * antennas), rng)
    taps = complex_normal((aps, paths, antennas), rng)
    columns = complex_normal((aps, antennas, users * band), rng)

    def bare():
        bare_solves(responses, 512 // band + 2 * bands)
        for _ in range(2 * bands * users):
            taps @ columns

    scheme = Scheme("joint OFDM", waveform="ofdm", joint=True)
    return ratio(run(LARGE, scheme=scheme, drops=1), bare, rounds=1)


def least_squares(scenario=PAPER, snr_db=20, drops=16):
    """In each of two draws, every AP solves once for each stream and counted subcarrier."""
    example = runpy.run_path(str(source_root() / "book" / "examples" / "least_squares.py"))
    scheme, size = example["least_squares"](snr_db), scenario.taps * scenario.antennas
    systems = complex_normal((2 * scheme.span + 1, size, size), np.random.default_rng(0))

    def bare():
        for _ in range(2 * scenario.aps * scenario.users):
            np.linalg.solve(systems, systems[..., :1])

    return per_drop(run(scenario, scheme=scheme, snr_db=snr_db, drops=drops), drops, bare, 1)


def least_squares_limited():
    return least_squares(LIMITED, snr_db=None)


def with_snapshots(count, **options):
    rng = np.random.default_rng(0)
    a = 1e-5 * rng.standard_normal((count, 2, 1, 4, 4, 20, 2)).view(complex)
    paths = Paths(a, rng.uniform(0, 3e-6, (count, 2, 4, 20)))
    return run(Scenario(paths=paths, subcarriers=64), **options)


def more_snapshots():
    return ratio(with_snapshots(300, jobs=2), with_snapshots(30, jobs=2), rounds=3)


def two_jobs_on_snapshots():
    return ratio(with_snapshots(300), with_snapshots(300, jobs=2), rounds=3)


def two_jobs():
    return ratio(run(drops=1000, jobs=1), run(drops=1000, jobs=2), rounds=7)


def explorers():
    """Each page's, from its code up to the line that shows it."""
    for page in chapter_paths(source_root()):
        cells = nbformat.read(page, 4).cells
        code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
        found = re.search(r"^Explorer\(.*\)$", code, re.MULTILINE)
        if found:
            names = {}
            with redirect_stdout(None):
                exec(code[: found.start()], names)
            yield eval(found[0], names)


def explorer_move():
    return max(max(explorer.move_seconds()) for explorer in explorers()), 0.2


BENCHMARKS = [
    (filter_bank, "modulate + demodulate, 256 x 1024 / two bare FFTs", "<=", 6),
    (longer_frame, "10x the slots", "<=", 15),
    (contraction, "matrix blocks / contraction, one user", ">=", 30),
    (exact_moments, "exact moments / the paper's form", "<=", 2),
    (monte_carlo_draw, "one Monte Carlo draw / its Gaussians and ZF solves", "<=", 3),
    (all_cp_lengths, "OFDM rate, CP 0-64 / one CP", "<=", 3),
    (more_aps, "10x the APs, FBMC", "<=", 12),
    (more_aps_ofdm, "10x the APs, OFDM", "<=", 12),
    (more_drops, "10x the drops", "<=", 12),
    (tables, "exact rate, a drop: one at a time / 4000 from tables", ">=", 30),
    (tables_with_everything, "the same aligned, centred, selected and limited", ">=", 30),
    (exact_ofdm, "OFDM with its best CP, a drop: one draw / exact", ">=", 100),
    (moving, "moving / still channel, FBMC rate", "<=", 10),
    (moving_ofdm, "moving / still channel, OFDM rate", "<=", 10),
    (moving_link, "moving / still channel, BER", "<=", 10),
    (more_paths, "10x the given paths", "<=", 12),
    (ergodic, "ergodic / exact, 4000 drops and 7 SNRs", "<=", 3),
    (joint_draw, "a joint draw / a local one", "<=", 3),
    (more_aps_joint, "10x the APs, joint", "<=", 15),
    (large_local, "100 APs, 40 users, local RZF, a drop / its solves", "<=", 10),
    (large_joint_ofdm, "the same, joint OFDM / its solves and paths' gains", "<=", 5),
    (least_squares, "least-squares taps, a drop / its solves", "<=", 3),
    (least_squares_limited, "the same under a power limit", "<=", 3),
    (more_snapshots, "10x the snapshots, 2 jobs", "<=", 12),
    (two_jobs_on_snapshots, "1 job / 2 jobs, 300 snapshots", ">=", 1.5),
    (two_jobs, "1 job / 2 jobs", ">=", 1.7),
    (explorer_move, "slowest explorer move / 200 ms", "<=", 1),
]


def main(names):
    print(f"{'work':56}{'ms':>9} / {'ms':<9}{'ratio':>7}  target")
    for benchmark, title, relation, target in BENCHMARKS:
        if names and benchmark.__name__ not in names:
            continue
        with threadpool_limits(1):
            top, bottom = benchmark()
        met = top / bottom <= target if relation == "<=" else top / bottom >= target
        times = f"{1e3 * top:9.3f} / {1e3 * bottom:<9.3f}{top / bottom:7.2f}"
        print(f"{title:56}{times}  {relation} {target:<4}{'' if met else 'MISSED'}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
