from tests.formats.interface import current, released


def test_every_released_name_flag_parameter_and_json_key_is_still_there():
    assert len(released()) > 500
    assert sorted(released() - current()) == []
