"""Telling from the log of a step of set-up why it failed, and what to do."""

from __future__ import annotations

from dataclasses import dataclass

from .. import systems
from . import pythons

_OFFLINE = "or install from a folder of wheels"


@dataclass(frozen=True)
class Cause:
    """`final` means that another Python would fare no better."""

    signs: tuple[str, ...]
    remedy: str
    final: bool = True


NO_WHEEL = Cause(
    ("No matching distribution", "ResolutionImpossible", "No solution found"),
    "No wheel of some library was found for this Python.",
    final=False,
)
_CAUSES = (
    Cause(("No space left", "not enough space"), "The disk is full. About 1.5 GB is needed."),
    Cause(
        ("Long Path support", "error 206", "File name too long"),
        'A path is too long. Choose a short folder under "Install in".',
    ),
    Cause(
        ("blocked by group policy", "Application Control policy", "failed to map segment"),
        'Programs may not run from this folder. Choose one where they may, under "Install in".',
        final=False,
    ),
    Cause(
        ("SSL module is not available", "importing _ssl"),
        "This Python cannot make secure connections.",
        final=False,
    ),
    Cause(("msvcp140", "vcruntime140"), f"A runtime is missing. {systems.RUNTIME}"),
    Cause(
        ("DLL load failed",),
        f"A library could not be loaded, most likely for want of a runtime. {systems.RUNTIME}",
        final=False,
    ),
    Cause(
        ("Proxy Authentication Required", "failed: 407", "proxy authorization required"),
        "The proxy refused the login. Give a user name and password in Settings > Options > "
        f"Network, {_OFFLINE}. A proxy that only takes Windows' own sign-in cannot be used.",
    ),
    Cause(("SOCKS support",), f"pip cannot use a SOCKS proxy. Give QGIS an HTTP one, {_OFFLINE}."),
    Cause(
        ("CERTIFICATE_VERIFY_FAILED", "invalid peer certificate"),
        "The server's certificate is not trusted, as happens behind a proxy that inspects traffic. "
        "Add your agency's certificate in Settings > Options > Authentication > Manage "
        f"Certificates > Authorities, {_OFFLINE}.",
    ),
    Cause(
        (
            "Retry(total=0",
            "ConnectionError",
            "Max retries",
            "timed out.",
            "Failed to download",
            "Failed to fetch",
        ),
        "The download failed. Check the network, and the proxy in Settings > Options > Network, "
        f"{_OFFLINE}.",
    ),
    Cause(
        ("Permission denied", "Read-only file system", "Access is denied", "WinError 5]"),
        'A folder could not be written to. Choose another under "Install in".',
    ),
    Cause(
        (
            "No interpreter found",
            "Failed to inspect Python",
            "does not satisfy Python",
            "requires a different Python",
        ),
        f"geofish needs a 64-bit Python {pythons.RANGE}, and none was found. If there is one, "
        'choose it under "Python program".',
        final=False,
    ),
    NO_WHEEL,
)


def cause_of(lines: list[str]) -> Cause:
    """Give the first cause with a sign in the log, or else the log's last line."""
    log = "\n".join(lines).lower()
    found = (cause for cause in _CAUSES if any(sign.lower() in log for sign in cause.signs))
    return next(found, Cause((), next(filter(None, reversed(lines)), ""), final=False))
