"""Setting up the engine: with fakes for what cannot run here, and once for real."""

import base64
import contextlib
import json
import os
import select
import shutil
import socket
import ssl
import subprocess
import threading
import zipfile
from functools import partial
from http.server import BaseHTTPRequestHandler, SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from unittest.mock import patch

from qgis import processing
from qgis.core import QgsApplication, QgsNetworkAccessManager, QgsSettings
from qgis.PyQt.QtNetwork import QSslCertificate

from tests.plugin import user
from tests.plugin.fake_python import write_program
from tests.plugin.survey import DENSITY, assert_commands_numbers, tow_layer
from tests.plugin.user import WORK, variables

ENGINE = os.environ["GEOFISH_PYTHON"]
FAKES = WORK / "fakes"
NO_WHEEL = {"installing": "No solution found when resolving dependencies"}


def fake(name, version, **behaviour):
    from geofish_qgis.catalogue import VERSION

    FAKES.mkdir(exist_ok=True)
    script = FAKES / f"{name}.json"
    script.write_text(json.dumps({"version": version, "geofish": VERSION} | behaviour))
    write_program(FAKES / name, script)
    return str(FAKES / name)


def calls(*start):
    """Give the name and the arguments of each call of a fake that began so."""
    logged = map(json.loads, (FAKES / "calls").read_text().splitlines())
    return [(name, words) for name, words in logged if tuple(words[: len(start)]) == start]


@contextlib.contextmanager
def computer_with(*programs):
    from geofish_qgis.installing import installer, pythons

    QgsSettings().remove("geofish/python")
    (FAKES / "calls").write_text("")
    with variables(GEOFISH_PYTHON=""), patch.object(pythons, "candidates", lambda: list(programs)):
        yield installer.home()
    shutil.rmtree(installer.home(), ignore_errors=True)
    QgsSettings().remove("geofish/python")


def set_up(way="build", python="", wheels="", folder="", fetch=False):
    dialog = user.choose("Set up geofish")
    getattr(dialog, way).setChecked(True)
    for box, path in ((dialog.python, python), (dialog.wheels, wheels), (dialog.folder, folder)):
        box.setFilePath(str(path))
    if fetch is not None:
        dialog.fetch.setChecked(fetch)
    user.run(dialog)
    dialog.close()
    return dialog.status.text()


def step_set_up_builds_on_the_pins_and_removes_the_earlier_engine():
    from geofish_qgis.installing import installer

    pipless = fake("pipless", [3, 9], fails={"": "No module named pip"})
    with computer_with(pipless, fake("good", [3, 11])) as home:
        (home / "engine-earlier").mkdir(parents=True)
        assert set_up().startswith(f"geofish is ready. It runs in {home}")
        [(_, making)], [(_, installing)] = calls("venv"), calls("pip", "install")
        assert "--python=cpython->=3.11,<3.15" in making
        assert {"--constraint=pins.txt", f"--directory={installer.PINS.parent}"} <= set(installing)
        assert "scipy==" in installer.PINS.read_text()
        assert list(home.iterdir()) == [Path(QgsSettings().value("geofish/python")).parents[1]]
    with computer_with(pipless):
        assert "python3-venv" in set_up()


def step_set_up_names_the_cause_and_keeps_the_engine_in_use():
    full = {"installing": "No space left on device (os error 28)"}
    with computer_with(fake("full", [3, 13], fails=full)) as home:
        assert "ready" in set_up(python=fake("good", [3, 11]))
        before = list(home.iterdir()), QgsSettings().value("geofish/python")
        said = set_up()
        assert "The disk is full" in said and "download a Python" not in said
        runtime = {"pyproj.CRS": "ImportError: Could not find the DLL(s) msvcp140_1.dll"}
        assert "Visual C++" in set_up(python=fake("new", [3, 12], fails=runtime))
        # A file in the way stops even root.
        assert "cannot be written to" in set_up(folder=FAKES / "calls")
        assert (list(home.iterdir()), QgsSettings().value("geofish/python")) == before


def step_set_up_offers_a_python_through_uv():
    fake("fetched", [3, 13])
    with computer_with(fake("wheelless", [3, 14], fails=NO_WHEEL)) as home:
        assert "again to have uv download" in set_up()
        assert not list(home.iterdir())
        assert "ready" in set_up(fetch=None)
        assert calls("installing")[-1][0] == "fetched"
        assert "--python=cpython->=3.13,<3.14" in calls("venv")[-1][1]
        assert sorted(path.name[:6] for path in home.iterdir()) == ["engine", "python"]


def step_set_up_saves_wheels_and_installs_from_them():
    wheels, place = WORK / "clé USB", WORK / "ailleurs"
    with computer_with(fake("good", [3, 12])):
        assert "has no wheels" in set_up("offline", wheels=wheels)
        assert "are for Python 3.12" in set_up("save", wheels=wheels)
        assert not QgsSettings().value("geofish/python")
        other = fake("wheelless", [3, 13], fails=NO_WHEEL)
        assert "are for Python 3.12" in set_up("offline", python=other, wheels=wheels)
        assert f"It runs in {place}" in set_up("offline", wheels=wheels, folder=place)
        assert calls("installing")[-1][1] == ["installing", wheels.as_uri(), "1"]
        assert "--python=cpython->=3.12,<3.13" in calls("venv")[-1][1]
        next(wheels.glob("uv-*")).unlink()
        assert "no wheel of uv" in set_up("offline", wheels=wheels)
        assert "ready" in set_up()
        assert not list(place.glob("*/engine-*"))


def step_set_up_says_at_once_what_the_computer_lacks():
    from geofish_qgis.dialogs.setup import SetupDialog

    def opened(system, machine):
        with patch.multiple("platform", system=lambda: system, machine=lambda: machine):
            return SetupDialog()

    with variables(GEOFISH_PYTHON=""):
        QgsSettings().remove("geofish/python")
        arm, windows = opened("Windows", "ARM64"), opened("Windows", "AMD64")
    assert "cannot be installed on Windows on an ARM" in arm.status.text()
    assert not arm.build.isEnabled()
    assert windows.build.isEnabled()


@contextlib.contextmanager
def serving(handler, secure=None):
    server = ThreadingHTTPServer(("127.0.0.1", 0), handler)
    if secure:
        server.socket = secure.wrap_socket(server.socket, server_side=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    try:
        yield server.server_port
    finally:
        server.shutdown()
        server.server_close()


class Index(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


def proxy_to(port, login):
    """A proxy that wants a password, and tunnels only to the test's own index."""

    class Proxy(BaseHTTPRequestHandler):
        log_message = Index.log_message

        def do_CONNECT(self):
            if self.headers["Proxy-Authorization"] != f"Basic {base64.b64encode(login).decode()}":
                return self.send_error(407)
            with (
                contextlib.suppress(OSError),
                socket.create_connection(("127.0.0.1", port)) as index,
            ):
                self.send_response(200)
                self.end_headers()
                other = {index: self.connection, self.connection: index}
                while ready := select.select(list(other), [], [])[0]:
                    if not (data := ready[0].recv(65536)):
                        break
                    other[ready[0]].sendall(data)

    return Proxy


def step_pip_and_uv_follow_the_proxy_and_certificates_of_qgis():
    from geofish_qgis import processes
    from geofish_qgis.installing import causes, network, pythons

    folder, settings = WORK / "agency", QgsSettings()
    (folder / "cod").mkdir(parents=True)
    with zipfile.ZipFile(folder / "cod/cod-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr("cod-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: cod\nVersion: 1\n")
        wheel.writestr("cod-1.dist-info/WHEEL", "Wheel-Version: 1.0\n")
    # uv refuses a server that shows the authority's own certificate.
    server = (
        "-CA ca.pem -CAkey ca.key -keyout key.pem -out server.pem -subj /CN=index "
        "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
    )
    for subject in ("-keyout ca.key -out ca.pem -subj /CN=agency", server):
        command = f"openssl req -x509 -newkey rsa:2048 -nodes {subject}".split()
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    secure = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    secure.load_cert_chain(folder / "server.pem", folder / "key.pem")

    def download(**proxy):
        for name, value in proxy.items():
            settings.setValue(f"proxy/proxy{name}", value)
        QgsNetworkAccessManager.instance().setupDefaultProxyAndCache()
        pip = ["pip", "download", "--no-cache-dir", "--retries=1"]
        uv = ["uv", "pip", "install", "--no-cache", "--dry-run", f"--python={ENGINE}"]
        given = network.variables(index, folder) | {"UV_HTTP_RETRIES": "0"}
        outcomes = [
            processes.run([ENGINE, "-m", *tool, "cod"], variables=given) for tool in (pip, uv)
        ]
        said = {causes.cause_of(o.lines).remedy if o.status else "found" for o in outcomes}
        assert len(said) == 1, outcomes
        return said.pop()

    with (
        serving(partial(Index, directory=folder), secure) as port,
        serving(proxy_to(port, b"marie:p@ss: /word")) as proxy_port,
        variables(
            PIP_INDEX_URL=f"https://127.0.0.1:{port}/",
            PIP_EXTRA_INDEX_URL="",
            PIP_CONFIG_FILE=os.devnull,
            PIP_DISABLE_PIP_VERSION_CHECK="1",
            NO_PROXY="",
            no_proxy="",
        ),
    ):
        index = pythons.index_of(ENGINE)
        assert index.url == os.environ["PIP_INDEX_URL"]
        try:
            said = download(Enabled=True, Type="HttpProxy", Host="127.0.0.1", Port=proxy_port)
            assert "The proxy refused the login" in said, said
            said = download(User="marie", Password="p@ss: /word")
            assert "certificate is not trusted" in said, said
            authorities = QgsApplication.authManager()
            authorities.storeCertAuthority(QSslCertificate((folder / "ca.pem").read_bytes()))
            authorities.rebuildCaCertsCache()
            authorities.rebuildTrustedCaCertsCache()
            assert download() == "found"
        finally:
            settings.remove("proxy")
            QgsNetworkAccessManager.instance().setupDefaultProxyAndCache()
    assert network.proxy_for(index.url) == {}


def step_set_up_takes_an_existing_python():
    with variables(GEOFISH_PYTHON=""):
        assert "does not run" in set_up("existing", "/usr/bin/python3")
        assert set_up("existing", ENGINE) == f"geofish is ready. It runs in {ENGINE}"


def step_set_up_from_the_zip_for_real():
    wheels, place = WORK / "vraies roues", WORK / "Hélène Côté"
    with variables(GEOFISH_PYTHON=""):
        assert "none was found" in set_up(python="/bin/true")
        assert set_up().startswith("geofish is ready")
        said = set_up("save", wheels=wheels)
        assert said.startswith(f"The wheels in {wheels} are for Python 3.1"), said
        said = set_up("offline", wheels=wheels, folder=place)
        assert said.startswith(f"geofish is ready. It runs in {place}"), said
        done = processing.run(
            "geofish:density", {"INPUT": tow_layer(), **DENSITY, "OUTPUT": str(WORK / "own engine")}
        )
    assert_commands_numbers(done["OUTPUT"])
    for folder in (wheels, place):
        shutil.rmtree(folder)
    QgsSettings().remove("geofish/install_in")
