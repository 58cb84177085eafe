"""Passing QGIS's proxy and certificates on to pip and uv, and pip's own settings on to uv."""

from __future__ import annotations

import os
from pathlib import Path
from urllib.parse import quote, urlsplit

from qgis.core import QgsApplication, QgsNetworkAccessManager
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtNetwork import QNetworkProxy, QNetworkProxyQuery

from .pythons import Index

# QGIS is asked how it would reach this, when the real address is unknown. Nothing is sent to it.
_OUTSIDE = "https://example.org/"
_BUNDLES = ("PIP_CERT", "REQUESTS_CA_BUNDLE", "SSL_CERT_FILE")


def proxy_for(url: str) -> dict[str, str]:
    """Follow QGIS, with its stored passwords, its exceptions and the system's proxy script."""
    manager, kinds = QgsNetworkAccessManager.instance(), QNetworkProxy.ProxyType
    schemes = {
        kinds.HttpProxy: "http",
        kinds.HttpCachingProxy: "http",
        kinds.Socks5Proxy: "socks5h",
    }
    proxies = manager.proxyFactory().queryProxy(QNetworkProxyQuery(QUrl(url or _OUTSIDE)))
    if not proxies or proxies[0].type() not in schemes or not proxies[0].hostName():
        return {}
    proxy = proxies[0]
    host = proxy.hostName().rpartition("://")[2].strip("/ ")
    login = f"{quote(proxy.user(), safe='')}:{quote(proxy.password(), safe='')}@"
    address = f"{schemes[proxy.type()]}://{login if proxy.user() else ''}{host}"
    address += f":{proxy.port()}" if proxy.port() else ""
    direct = [urlsplit(each).hostname for each in manager.noProxyList()]
    direct.append(os.environ.get("no_proxy") or os.environ.get("NO_PROXY"))
    values = {"HTTP_PROXY": address, "HTTPS_PROXY": address}
    values["NO_PROXY"] = ",".join(filter(None, direct))
    # Elsewhere the names in lower case would win. Windows makes no difference between them.
    return values if os.name == "nt" else values | {k.lower(): v for k, v in values.items()}


def variables(index: Index, scratch: Path) -> dict[str, str]:
    """A bundle replaces the certificates that a program trusts, so this one includes those too."""
    bundles = [bytes(QgsApplication.authManager().trustedCaCertsPemText())]
    for name in dict.fromkeys([*index.certificates, *map(os.environ.get, _BUNDLES)]):
        if name and os.path.isfile(name):
            bundles.append(Path(name).read_bytes())
    trust = {}
    if any(bundles):
        bundle = scratch / "certificates/all.pem"
        bundle.parent.mkdir(exist_ok=True)
        bundle.write_bytes(b"\n".join(bundles))
        # On Windows QGIS may point SSL_CERT_DIR at a folder that does not exist.
        trust = {**dict.fromkeys(_BUNDLES, str(bundle)), "SSL_CERT_DIR": str(bundle.parent)}
    return trust | proxy_for(index.url) | _as_pip_does(index)


def _as_pip_does(index: Index) -> dict[str, str]:
    """uv reads none of pip's settings, which is where an agency names its own index."""
    settings = {
        "UV_INDEX_URL": index.url,
        "UV_EXTRA_INDEX_URL": " ".join(index.other_urls),
        "UV_INDEX_STRATEGY": "unsafe-best-match",  # Every index is searched for a pinned version.
        "UV_FIND_LINKS": ",".join(index.links),
        "UV_INSECURE_HOST": " ".join(index.trusted_hosts),
        "HTTP_PROXY": index.proxy,
        "HTTPS_PROXY": index.proxy,
    }
    return {name: value for name, value in settings.items() if value}
