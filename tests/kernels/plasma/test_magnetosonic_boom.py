from functools import partial

from support.physics import agree, solve

run = partial(solve, "magnetosonic_boom")


def test_reference_values():
    agree(
        list(vars(run()).values()),
        [1.005228e-3, 0.1467265, 0.1007047],
        "a separate implementation",
        rtol=1e-5,
    )
    slower = run(alfven_mach=3, tip_slope=0.05, distance=100)
    agree(
        list(vars(slower).values()),
        [3.051093e-4, 0.1388534, 0.3403739],
        "a separate implementation",
        rtol=1e-5,
    )


def test_limits():
    agree(
        run(distance=1e-12).density_jump, 4.5 * 100 * 99 * 0.02**4, "the shock of a cone", rtol=1e-7
    )
    far = 2**0.25 / 3**0.5 * 1e24**-0.75 * 0.0905768**0.5 * 0.02 * 99**0.625 / 10
    agree(run(distance=1e24).density_jump, far, "the distant N wave", rtol=1e-5)
