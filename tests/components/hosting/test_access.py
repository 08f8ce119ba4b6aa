"""The real dashboard as a lab would serve it: with a password, under a sub-path, behind nginx."""

import gzip
import re
import sys
from base64 import b64encode

import psutil
import pytest

from tests.components.hosting.services import ROOT, Deployment, Service, clean_environment, reserved_port
from tests.components.hosting.visitors import Visitor

PASSWORD = "grüße: 密码 $%'\" "


def login(password, user="anyone", encoding="utf-8"):
    return {"Authorization": "Basic " + b64encode(f"{user}:{password}".encode(encoding)).decode()}


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    settings = {"password": PASSWORD, "url_prefix": "/lab/", "max_upload_mb": 2}
    with Deployment(tmp_path_factory.mktemp("lab"), "app:server", **settings) as lab:
        lab.proxy = lab.behind_nginx((ROOT / "deploy/nginx-location.conf").read_text())
        yield lab


@pytest.fixture
def member(lab):
    member = Visitor(f"{lab.proxy}/lab/")
    member.session.headers.update(login(PASSWORD))
    return member


def test_every_route_but_the_health_check_needs_the_password(lab, member):
    stranger = Visitor(lab.origin)
    linked = re.findall(r'(?:src|href)="(/[^"]*)"', member.get().text)
    assert len(linked) > 10
    assert all(member.session.get(lab.proxy + path).ok for path in linked)  # which also fills the caches
    for path in ["/", "/lab", "/lab/", "/lab/_dash-layout", "/lab/healthz", "/healthz/", "/other", *linked]:
        response = stranger.get(path, allow_redirects=False)
        assert response.status_code == 401, path
        assert response.headers["WWW-Authenticate"].startswith("Basic ")
    for path in ["_upload", "_work/tradeoff", "_dash-update-component"]:
        assert stranger.post(f"/lab/{path}", json={}).status_code == 401
    assert stranger.get("/healthz").text == "ok\n"


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        (login(PASSWORD, user=""), 200),
        (login(PASSWORD, user="Zoë"), 200),
        (login(PASSWORD.replace("ü", "u\N{COMBINING DIAERESIS}")), 200),
        (login(PASSWORD.strip()), 401),
        (login(""), 401),
        (login("grüße", encoding="latin-1"), 401),
        ({"Authorization": "Basic ???x"}, 401),
        ({"Authorization": "Basic é"}, 401),
    ],
)
def test_any_user_name_and_only_the_password_let_in(lab, headers, status):
    assert Visitor(lab.address).get("_dash-dependencies", headers=headers).status_code == status


def test_the_bare_addresses_lead_to_the_page_with_their_query(lab):
    for path in ("/", "/lab"):
        response = Visitor(lab.origin).get(f"{path}?k=5", headers=login(PASSWORD), allow_redirects=False)
        assert response.headers["Location"] == "/lab/?k=5"


def test_the_page_has_security_headers_and_a_guarded_cookie(member):
    headers = member.get().headers
    scripts = re.search("script-src ([^;]*)", headers["Content-Security-Policy"])[1].split()
    assert all(source == "'self'" or source.startswith("'sha256-") for source in scripts)
    assert "default-src 'self'" in headers["Content-Security-Policy"]
    assert (headers["X-Content-Type-Options"], headers["X-Frame-Options"]) == ("nosniff", "SAMEORIGIN")
    assert {"HttpOnly", "SameSite=Lax", "Path=/lab/"} <= set(headers["Set-Cookie"].split("; "))
    assert member.post("_upload", data=b"x").headers["Cache-Control"] == "no-store"


def test_behind_tls_the_cookie_is_secure(lab):
    headers = Visitor(lab.address).get(headers=login(PASSWORD) | {"X-Forwarded-Proto": "https"}).headers
    assert "Secure" in headers["Set-Cookie"].split("; ")
    assert "max-age" in headers["Strict-Transport-Security"]


def test_another_site_cannot_post(member):
    assert member.post("_upload", data=b"x", headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403


def test_responses_are_compressed_for_those_who_accept_it(member):
    (bundle,) = re.findall(r'src="/lab/([^"]*dash_renderer[^"]*)"', member.get().text)
    for path in ("_dash-layout", "_bundles/page.js", *[bundle] * 3):  # the third is some worker's second
        plain = member.get(path, headers={"Accept-Encoding": "identity"})
        packed = member.get(path, headers={"Accept-Encoding": "gzip"}, stream=True)
        assert "Content-Encoding" not in plain.headers
        assert "Set-Cookie" not in packed.headers
        assert gzip.decompress(packed.raw.read()) == plain.content
    known = {"If-None-Match": member.get("assets/icon.svg").headers["ETag"]}
    assert member.get("assets/icon.svg", headers=known).status_code == 304


def test_an_upload_over_the_limit_gets_a_message(lab, member):
    assert member.upload(bytes(2_000_000))
    for address in (member.address, lab.address):
        for body in (bytes(2_000_001), iter([bytes(1_000_001)] * 2)):  # of stated length, and not
            response = member.session.post(f"{address}_upload", data=body)
            assert response.status_code == 413
            assert "limit of 2 MB" in response.json()["message"]


def test_by_default_it_listens_on_loopback_with_debug_off(tmp_path):
    with reserved_port() as port:
        environment = clean_environment(data_dir=tmp_path / "data", web_workers=1) | {"DASH_DEBUG": "true"}
        service = Service([sys.executable, "app.py", "--port", port], tmp_path / "log", port, environment)
        try:
            service.start()
            page = Visitor(f"http://127.0.0.1:{port}/").get()
            sockets = psutil.Process(service.process.pid).net_connections()
        finally:
            service.kill()
    assert [one.laddr for one in sockets if one.status == "LISTEN"] == [("127.0.0.1", port)]
    assert '"ui":false' in page.text
    assert page.url in service.log.read_text()
    assert "without a password" not in service.log.read_text()
    assert "Login is OFF" in service.log.read_text()


def test_the_log_says_that_login_is_on(lab):
    assert "Login is ON" in lab.logs()
    assert PASSWORD not in lab.logs()
