"""Turns daily readings into timed facts: python to_trig.py < readings.tsv > readings.trig"""

import sys
from datetime import date

print("@prefix :    <http://example.org/weather#> .")
print("@prefix ot:  <https://w3id.org/owl-temporal#> .")
print("@prefix xsd: <http://www.w3.org/2001/XMLSchema#> .")
for line in sys.stdin:
    year, month, day, _precipitation, highest, lowest, _wind = line.split()
    when = date(int(year), int(month), int(day))
    # One named graph holds a day's facts, and the default graph says which day that is.
    print(f':day{when} ot:at "{when}"^^xsd:date .')
    print(f":day{when} {{ :town :highest {highest} ; :lowest {lowest} }}")
