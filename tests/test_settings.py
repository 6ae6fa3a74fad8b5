import pytest

from service.settings import Settings, SettingsError


def read(**variables):
    environment = {f"FADESTAT_{name}": str(value) for name, value in variables.items()}
    settings = Settings.from_environment(environment)
    return settings, list(settings.warnings(environment))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_keys_come_from_a_file_too(tmp_path, encoding):
    (tmp_path / "keys").write_text("one\r\n\r\n two, three \n", encoding)
    settings, warnings = read(API_KEYS_FILE=tmp_path / "keys", API_KEYS="zero", API_KEY="for --url")
    assert (settings.api_keys, warnings) == (("zero", "one", "two", "three"), [])


@pytest.mark.parametrize("content", [None, "", "\n", "a secret", "sécret"])
def test_a_file_without_good_keys_never_leaves_the_server_open(tmp_path, content):
    if content is not None:
        (tmp_path / "keys").write_text(content, "utf-8")
    with pytest.raises(SettingsError, match="FADESTAT_API_KEYS_FILE") as caught:
        read(API_KEYS_FILE=tmp_path / "keys")
    assert "cret" not in str(caught.value)


@pytest.mark.parametrize("name", ["KEYS", "API_TOKEN", "PORT", "WORKERS"])
def test_an_unknown_name_is_warned_of_without_its_value(name):
    (warning,) = read(**{name: 9876})[1]
    assert f"FADESTAT_{name} is not a setting" in warning
    assert ("FADESTAT_API_KEYS" in warning) == (name in ("KEYS", "API_TOKEN"))
    assert "9876" not in warning


@pytest.mark.parametrize("service", ["", "REDIS_", "API_"])
def test_kubernetes_service_variables_pass_in_silence(service):
    variables = {
        "SERVICE_HOST": "127.0.0.1",
        "SERVICE_PORT": 80,
        "SERVICE_PORT_HTTP": 80,
        "PORT": "tcp://127.0.0.1:80",
        "PORT_80_TCP": "tcp://127.0.0.1:80",
        "PORT_80_TCP_PROTO": "tcp",
        "PORT_80_TCP_PORT": 80,
        "PORT_80_TCP_ADDR": "127.0.0.1",
    }
    assert read(**{service + name: value for name, value in variables.items()}) == (Settings(), [])


@pytest.mark.parametrize(
    ("given", "sent"),
    [
        ("HTTPS://Planner.Example:443/", "https://planner.example"),
        ("http://planner.example:80", "http://planner.example"),
        ("http://planner.example:443", "http://planner.example:443"),
        ("http://[::1]:08080", "http://[::1]:8080"),
        ("https://München.example", "https://xn--mnchen-3ya.example"),
        ("*", "*"),
    ],
)
def test_origins_are_written_as_browsers_send_them(given, sent):
    settings, warnings = read(CORS_ORIGINS=given)
    assert (settings.cors_origins, warnings) == ((sent,), [])


@pytest.mark.parametrize(
    "origin", ["*.example", "a.example:*", "a.example:99999", "me:secret@a.example", "a.example?x"]
)
def test_an_origin_that_can_never_match_is_warned_of(origin):
    (warning,) = read(CORS_ORIGINS=f"https://a.example, https://{origin}")[1]
    assert warning.startswith("Origin 2 of FADESTAT_CORS_ORIGINS can never match")


def test_connections_outlast_a_load_balancers():
    assert Settings().keep_alive_s > 60
