import pytest

from oisl_core import InputError
from oisl_core.orbits.cities import find_city, list_city_names


@pytest.mark.parametrize(
    ("text", "latitude_deg", "longitude_deg"),
    [
        ("London", 51.5, -0.1),
        (" LONDON, uk ", 51.5, -0.1),
        ("sao paulo", -23.6, -46.6),
        ("Sa\u0303o Paulo (Brazil)", -23.6, -46.6),
        ("Santiago, Chile", -33.4, -70.7),
        ("Washington, D.C.", 38.9, -77.0),
        ("Saint Petersburg", 59.9, 30.3),
        ("Copenhagen", 55.7, 12.6),
    ],
)
def test_city_name_gives_its_coordinates(text, latitude_deg, longitude_deg):
    city = find_city(text)
    assert (city.latitude_deg, city.longitude_deg) == pytest.approx((latitude_deg, longitude_deg), abs=0.1)


@pytest.mark.parametrize(
    ("text", "code", "candidates"),
    [
        ("Santiago", "ambiguous_city", ("Chile", "Dominican Republic")),
        ("Suzhou", "ambiguous_city", ("33.638N", "31.302N")),
        ("Paris, Texas", "unknown_city", ("France",)),
    ],
)
def test_unresolved_city_lists_candidates(text, code, candidates):
    with pytest.raises(InputError) as error:
        find_city(text)
    assert error.value.diagnostic.code == code
    assert all(candidate in str(error.value) for candidate in candidates)


@pytest.mark.parametrize("text", ["", "?", "Londn", "17"])
def test_other_text_is_not_a_city(text):
    assert find_city(text) is None


def test_every_listed_name_resolves_or_is_ambiguous():
    error_codes = []
    for name in list_city_names():
        try:
            assert find_city(name).full_name == name
        except InputError as error:
            error_codes.append(error.diagnostic.code)
    assert set(error_codes) == {"ambiguous_city"}
    assert len(error_codes) < 10
