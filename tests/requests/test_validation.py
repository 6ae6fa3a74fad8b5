import pytest

from tests.asking import RAYLEIGH, ask, refusal

ENVELOPE = {"fading": RAYLEIGH, "levels_db": [0]}


@pytest.mark.parametrize(
    ("fields", "code", "pointer", "words"),
    [
        ({"dopler_hz": 1}, "unknown_field", "/dopler_hz", "Did you mean doppler_hz?"),
        ({"a/b~": 1}, "unknown_field", "/a~1b~0", "Valid here: doppler_hz"),
        ({"fading": {"model": "weibull", "alfa": 2}}, "unknown_field", "/fading/alfa", "Did you mean alpha?"),
        ({"fading": {"model": "weibull", "alpha": 2, "weibull": 1}}, "unknown_field", "/fading/weibull", "Valid here"),
        ({"fading": {"model": "weibull"}}, "missing_field", "/fading/alpha", "alpha is required"),
        ({"fading": {"alpha": 2}}, "missing_field", "/fading/model", "one of rayleigh, weibull"),
        ({"fading": {"model": "weibul"}}, "invalid_choice", "/fading/model", "Did you mean weibull?"),
        ({"fading": {"model": ["weibull"]}}, "invalid_choice", "/fading/model", "one of rayleigh"),
        ({"fading": "rayleigh"}, "wrong_type", "/fading", "an object, not text"),
        ({"fading": {"model": "nakagami", "m": 0.2}}, "out_of_range", "/fading/m", "at least 0.5 and at most 1000"),
        ({"doppler_hz": True}, "wrong_type", "/doppler_hz", "a number, not a boolean"),
        ({"doppler_hz": "3"}, "wrong_type", "/doppler_hz", "a number, not text"),
        ({"levels_db": 3}, "wrong_type", "/levels_db", "a list"),
        ({"levels_db": []}, "wrong_length", "/levels_db", "at least 1"),
        ({"levels_db": [0, 1e9]}, "out_of_range", "/levels_db/1", "at most 3000"),
        ({"levels_db": [float("nan")]}, "not_finite", "/levels_db/0", "NaN"),
        ({"speed_kmh": 5}, "missing_field", "/frequency_mhz", "speed_kmh needs"),
    ],
)
def test_an_error_points_at_the_field_and_says_what_is_valid(fields, code, pointer, words):
    error = refusal("envelope", ENVELOPE | fields)
    assert (error.code, error.pointer) == (code, pointer)
    assert words in error.detail


def test_null_means_left_out():
    assert ask("envelope", ENVELOPE, doppler_hz=None, scattering=None) == ask("envelope", ENVELOPE)
