import functools

import numpy as np
import pytest
from scipy import constants, optimize

from radiosweep.kernels import InputError
from support.physics import agree, solve

saw = functools.partial(solve, "piezo_surface_wave")
SHEAR_SPEED = np.sqrt(4e10 / 5000)


def solid(e15=0.0, c44=4e10):
    """Of class 6mm; by default isotropic, with a Poisson's ratio of 1/4."""
    stiffness, piezoelectric = np.diag([8e10] * 3 + [c44, c44, 4e10]), np.zeros((3, 6))
    stiffness[:3, :3] += 4e10
    piezoelectric[0, 4] = piezoelectric[1, 3] = e15
    tensors = {
        "stiffness": stiffness,
        "piezoelectric": piezoelectric,
        "permittivity": 20 * np.eye(3),
    }
    return {name: x.tolist() for name, x in tensors.items()} | {"density": 5000}


def euler(*degrees):
    names = "cut_azimuth", "cut_tilt", "propagation_angle"
    return dict(zip(names, np.radians(degrees), strict=True))


@pytest.mark.parametrize(
    ("parameters", "reference"),
    [
        ({}, [3918.1020, 2891.5046, 3918.1282]),
        ({"crystal": "PKN"}, [3054.6480, 2694.2481, 3054.6485]),
        ({"crystal": "PKN", "branch": "sagittal"}, [2912.1815, 2912.1815, 3054.6485]),
        ({"crystal": "PKN", "branch": "slowest"}, [2912.1815, 2694.2481, 3054.6485]),
        (euler(0, 180, 0), [3917.8720, 3724.4681, 4635.7611]),
        (euler(20, 60, 30), [3517.9857, 3450.3358, 3615.3029]),
    ],
)
def test_reference_values(parameters, reference):
    result = saw(**parameters)
    values = [result.velocity_free, result.velocity_metallized, result.limiting_velocity]
    agree(values, reference, "a separate implementation", rtol=1e-6)
    assert result.residual < 1e-9


@pytest.mark.parametrize(
    ("crystal", "angles", "published"),
    [("KNbO3", (0, 90.05, 0), [3918, 2889, 0.524]), ("PKN", (0, 90, 0.05), [3050, 2690, 0.23])],
)
def test_the_paper(crystal, angles, published):
    x = saw(crystal=crystal, **euler(*angles))
    agree([x.velocity_free, x.velocity_metallized], published[:2], "the paper's speeds", rtol=2e-3)
    agree(x.coupling, published[2], "the paper's couplings", atol=0.01)


def test_a_rayleigh_wave_bare_and_under_its_own_material():
    film = {"film_density": 5000, "film_shear_velocity": SHEAR_SPEED}
    film |= {"film_longitudinal_velocity": 3**0.5 * SHEAR_SPEED, "relative_film_thickness": 0.2}
    result = saw("profile_free", crystal=solid(), **film, **euler(11, 47, 73))
    ratio = np.sqrt(2 - 2 / np.sqrt(3))
    speeds = [result.velocity_free, result.velocity_metallized]
    agree(speeds, ratio * SHEAR_SPEED, "Rayleigh's wave", rtol=1e-11)
    assert result.mode_count_free == result.mode_count_metallized == 1

    q, s = np.sqrt(1 - ratio**2 / 3), np.sqrt(1 - ratio**2)
    fast, slow = np.exp(-q / s * result.depth), np.exp(-result.depth)
    along, up = fast - 2 * q * s / (1 + s * s) * slow, q * (fast - 2 / (1 + s * s) * slow)
    expected = np.abs([along, 0 * up, up, 0 * up]) / np.hypot(along[0], up[0])
    agree(result.profile_free, expected, "Rayleigh's profile", atol=1e-9)


def test_bleustein_gulyaev_waves():
    # With so low a c44 they are slower than the sagittal bulk waves, and so within the model.
    result = saw("profile_free", "profile_metallized", crystal=solid(e15=1.5, c44=2e10))
    stiffened = 2e10 + 1.5**2 / (20 * constants.epsilon_0)
    decay = (1 - 2e10 / stiffened) / np.array([21, 1])
    values = [result.velocity_free, result.velocity_metallized]
    expected = np.sqrt(stiffened / 5000 * (1 - decay**2))
    agree(values, expected, "Bleustein-Gulyaev waves", rtol=1e-11)
    depths = [result.decay_depth_free, result.decay_depth_metallized]
    agree(depths, 1 / (2 * np.pi * decay), "Bleustein-Gulyaev depths", rtol=1e-8)
    for profile, share, rate in zip(
        [result.profile_free, result.profile_metallized], [1 / 21, 1], decay, strict=True
    ):
        potential = np.exp(-result.depth) - share * np.exp(-result.depth / rate)
        expected = [np.exp(-result.depth), potential / potential.max()]
        agree(profile[[1, 3]], expected, "Bleustein-Gulyaev profiles", atol=1e-8)


def test_a_love_wave_under_a_slow_film():
    def dispersion(speed):
        inside, below = np.sqrt((speed / 2000) ** 2 - 1), np.sqrt(1 - (speed / SHEAR_SPEED) ** 2)
        return 2700 * 2000**2 * inside * np.tan(0.2 * np.pi * inside) - 4e10 * below

    result = saw(crystal=solid(), relative_film_thickness=0.1, film_shear_velocity=2000)
    expected = optimize.brentq(dispersion, 2000, SHEAR_SPEED)
    agree(result.velocity_metallized, expected, "Love's wave", rtol=1e-11)
    assert result.mode_count_metallized == 2
    assert np.isnan(result.coupling)


def test_no_wave_is_a_result():
    result = saw(crystal="PKN", **euler(0, 90, 90))
    assert result.mode_count_free == 0
    assert np.isnan([result.velocity_free, result.coupling]).all()


def test_bad_films_and_crystals_are_refused():
    with pytest.raises(InputError, match="guide waves of its own"):
        saw(relative_film_thickness=0.2, film_shear_velocity=1200)
    with pytest.raises(InputError, match=r"crystal\.stiffness: must be symmetric"):
        saw(crystal=solid() | {"stiffness": np.triu(solid()["stiffness"])})
    with pytest.raises(InputError, match='did you mean "KNbO3"'):
        saw(crystal="knbo3")
