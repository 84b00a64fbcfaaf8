"""Finds the file behind an `owl:imports`: by catalog, in the importing file's folder, or on the web if asked."""

import http.client
import re
import time
import urllib.request
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urljoin, urlparse
from xml.etree import ElementTree

from owl_temporal import files
from owl_temporal.errors import InputError, LimitError
from owl_temporal.files import File
from owl_temporal.rdf import check_xml, xml_error
from owl_temporal.terms import CLIN, OT

FETCH_SECONDS = 60
FETCH_BYTES = 512 * 2**20

_SUFFIXES = {"", ".owl", ".rdf", ".ttl", ".nt", ".ofn", ".omn", ".obo", ".owx", ".xml", ".jsonld", ".json", ".gz"}
_CATALOG = "catalog-v001.xml"
_XML_BASE = "{http://www.w3.org/XML/1998/namespace}base"
_ACCEPT = "application/rdf+xml, text/turtle, application/owl+xml, text/owl-functional, */*;q=0.1"
_OBO_FILE = re.compile(r"(http://purl\.obolibrary\.org/obo/(.+))\.(?:obo|owl)")


def identity(iri: str) -> str:
    """The same for the IRIs of one ontology. The OBO library publishes each as `.owl` and as `.obo`."""
    iri = iri.removeprefix("<").removesuffix(">").rstrip("/#")
    return f"{match[1]}.owl" if (match := _OBO_FILE.fullmatch(iri)) else iri


def shipped(iri: str) -> File | None:
    """A vocabulary that comes with the package. In a checkout, their folder lies beside the package."""
    if not (name := {identity(OT.namespace): "ot.ttl", identity(CLIN.namespace): "clin.ttl"}.get(identity(iri))):
        return None
    package = Path(__file__).parent.parent
    return files.read((package if (package / "vocab").is_dir() else package.parent) / "vocab" / name)


def path_of(iri: str) -> Path | None:
    parts = urlparse(iri)
    return Path(urllib.request.url2pathname(parts.path)) if parts.scheme == "file" and not parts.netloc else None


def from_catalog(iri: str, folder: Path) -> str | None:
    """Where the folder's catalog, as Protégé and ROBOT write it, says that the ontology is."""
    if not (folder / _CATALOG).is_file():
        return None
    file = files.read(folder / _CATALOG)
    check_xml(file)
    try:
        return _listed(iri, ElementTree.fromstring(file.text.lstrip()), file.base)
    except ElementTree.ParseError as error:
        raise xml_error(file, error) from None
    except ValueError as error:
        raise InputError(f"{file.name} gives no valid address for {iri}: {error}.") from None


def _listed(iri: str, catalog: ElementTree.Element, base: str) -> str | None:
    pending = [(catalog, base)]
    for element, outer_base in pending:
        base = urljoin(outer_base, element.get(_XML_BASE, ""))
        if element.get("name", "").rstrip("/#") == iri.rstrip("/#") and element.get("uri"):
            return urljoin(base, element.attrib["uri"])
        if (start := element.get("uriStartString")) and iri.startswith(start):
            return urljoin(base, element.get("rewritePrefix", "") + iri.removeprefix(start))
        pending += [(child, base) for child in element]
    return None


def candidates(iri: str, folder: Path) -> Iterator[tuple[File, bool]]:
    """The folder's files that may be the ontology, and whether each is named like it. Those come first."""
    name = iri.rstrip("/#").rsplit("/", 1)[-1]
    paths = [path for path in sorted(folder.iterdir()) if path.is_file() and path.suffix.lower() in _SUFFIXES]
    named = [path for path in paths if name.split(".")[0] == path.name.split(".")[0]]
    signs = [name, identity(iri).rsplit("/", 1)[-1]]
    signs += [f"ontology: {match[2]}"] if (match := _OBO_FILE.fullmatch(iri)) else []
    for path in dict.fromkeys([*named, *paths]):
        try:
            file = files.read(path)
        except (InputError, LimitError):
            continue
        if path in named or (path.name != _CATALOG and any(sign.encode() in file.content for sign in signs)):
            yield file, path in named


def fetch(iri: str) -> File:
    if urlparse(iri).scheme not in ("http", "https"):
        raise InputError("only http and https are fetched")
    # The usual opener would follow a redirect to FTP.
    opener = urllib.request.OpenerDirector()
    for name in "Proxy HTTP HTTPS HTTPRedirect HTTPDefaultError Unknown".split():
        opener.add_handler(getattr(urllib.request, name + "Handler")())
    opener.add_handler(urllib.request.HTTPErrorProcessor())
    deadline, content = time.monotonic() + FETCH_SECONDS, bytearray()
    try:
        with opener.open(urllib.request.Request(iri, headers={"Accept": _ACCEPT}), timeout=FETCH_SECONDS) as response:
            while chunk := response.read1(2**20):
                content += chunk
                if len(content) > FETCH_BYTES:
                    raise LimitError(f"The import {iri} is past the limit of {FETCH_BYTES:,} bytes. Download it.")
                if time.monotonic() > deadline:
                    raise TimeoutError(f"it took more than {FETCH_SECONDS} seconds")
            if response.length:
                raise InputError("the download was cut off")
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise InputError(str(getattr(error, "reason", error))) from None
    return files.from_bytes(bytes(content), iri, iri)
