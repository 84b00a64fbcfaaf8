"""The page of `serve`, in Chromium."""

import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver import Keys
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait
from serving import serving
from support import BASE, write

CHROMIUM, DRIVER = shutil.which("chromium") or shutil.which("google-chrome"), shutil.which("chromedriver")
pytestmark = pytest.mark.skipif(not (CHROMIUM and DRIVER), reason="Chromium or its driver, chromedriver, is absent")

OWN = f"PREFIX : <{BASE}>\n"
DATA = """:a rdfs:label "<b>Ann</b>" .
:g1 ot:from "2024-01-01"^^xsd:date ; ot:to "2024-01-10"^^xsd:date . :g1 { :a a :A }
:g2 ot:from "2024-01-11"^^xsd:date ; ot:to "2024-01-30"^^xsd:date . :g2 { :b a :A }"""


def test_a_visit(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "localhost,127.0.0.1")
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    flags = ["--headless", "--disable-gpu", "--disable-dev-shm-usage", "--no-proxy-server", "--window-size=1100,900"]
    # The browser itself must not look anything up. Its sandbox does not start for root.
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", *["--no-sandbox"] * (os.getuid() == 0)]
    for flag in flags:
        options.add_argument(flag)
    options.add_experimental_option("prefs", {"download.default_directory": str(tmp_path)})
    with (
        serving("--data", write(tmp_path / "d.trig", DATA), "--workers", 1) as server,
        webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as browser,
    ):
        wait = WebDriverWait(browser, 60, 0.1).until

        def found(selector):
            return browser.find_elements("css selector", selector)

        def texts(selector):
            return [element.text for element in found(selector)]

        def ask(query):
            browser.execute_script("arguments[0].value = arguments[1]", *found("#query"), OWN + query)
            found("#query")[0].send_keys(Keys.CONTROL, Keys.ENTER)
            wait(lambda _: found("#run:enabled"))
            return texts("#status")[0]

        browser.get(server.url)
        wait(lambda _: found("#query")[0].get_property("value").startswith(OWN))
        found("#run")[0].click()
        wait(lambda _: texts("td") == [":A", "2024-01-01", "2024-01-30"])
        assert ask("SELECT ?x { ?x a :A }") == "2 rows"
        assert texts("td") == ["<b>Ann</b> :a", "2024-01-01", "2024-01-10", ":b", "2024-01-11", "2024-01-30"]
        assert texts("#lanes .name") == ["<b>Ann</b>", ":b"]
        ten_days, twenty_days = (bar.rect for bar in found(".bar"))
        assert twenty_days["width"] == pytest.approx(2 * ten_days["width"], abs=2) and ten_days["width"] > 100
        assert twenty_days["x"] == pytest.approx(ten_days["x"] + ten_days["width"], abs=2)

        found("#download")[0].click()
        wait(lambda _: (tmp_path / "answer.csv").exists())
        assert (tmp_path / "answer.csv").read_text() == server.get(OWN + "SELECT ?x { ?x a :A }").text.replace("\r", "")
        loaded = browser.execute_script("return performance.getEntriesByType('resource').map(entry => entry.name)")
        assert {name.removeprefix(server.url) for name in loaded} == {"/page.css", "/page.js", "/sparql"}
        assert browser.get_log("browser") == []

        assert ask("SELECT ?x { ONCE { ?x a :A } } DURING [*, *]") == "2 rows"
        assert texts("td:last-child") == ["no end"] * 2 and len(found(".bar.no-end")) == 2
        assert ask("ASK { NOT { :a a :A } }") == "Yes"
        Select(found("#world")[0]).select_by_value("open")
        assert ask("ASK { NOT { :a a :A } }") == "No"
        assert ask("SELECT ?x { ?x a :Unknown }") == "0 rows" and ":Unknown" in texts("#warnings")[0]
        assert ask("SELECT ?x {\n ONCE ?x }") == "" and "line 3, column 7" in texts("#error")[0]
        assert found("#query")[0].get_property("selectionStart") == len(OWN) + 18 and texts("#table") == [""]
