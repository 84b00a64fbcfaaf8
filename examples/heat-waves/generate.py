"""Prints three years of invented daily weather: python generate.py > readings.tsv

The columns are year, month, day, precipitation (mm), highest and lowest temperature (°C), and wind (m/s).
"""

import math
import random
from datetime import date, timedelta

random.seed(5)
day, anomaly = date(2021, 1, 1), 0.0
while day.year < 2024:
    season = -math.cos(2 * math.pi * (day.timetuple().tm_yday - 20) / 365)
    # Today remembers yesterday, so hot days come in spells.
    anomaly = 0.7 * anomaly + random.gauss(0, 3)
    highest = 16 + 12 * season + anomaly
    lowest = highest - random.uniform(7, 14)
    precipitation = random.expovariate(1 / 8) if random.random() < 0.3 else 0
    readings = (precipitation, highest, lowest, random.uniform(0, 9))
    print(day.year, day.month, day.day, *(f"{value:.2f}" for value in readings), sep="\t")
    day += timedelta(days=1)
