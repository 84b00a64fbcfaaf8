"""Writes records.csv: invented patients of a rheumatology clinic. The same seed gives the same file."""

import csv
import datetime
import random
from pathlib import Path

PATIENTS = 120
FIRST, DAYS = datetime.date(2022, 1, 1), 1095


def date(day):
    return FIRST + datetime.timedelta(min(day, DAYS))


def records(patient, chance):
    def event(link, code, first, days=1):
        # One node for each patient and code keeps the file small.
        if first <= DAYS:
            yield patient, link, f"{patient}-{code}", date(first), date(first + days - 1)
            yield f"{patient}-{code}", "a", code, FIRST, ""

    yield patient, "a", "Patient", FIRST, ""
    onset = chance.randrange(800)
    code = chance.choices(["D111", "D112", "D113", "D114", "D115"], [10, 40, 15, 27, 8])[0]
    for visit in range(onset, DAYS, chance.randrange(200, 400)):
        yield from event("diagnosis", code, visit)
    if code == "D114":
        yield from event("takes", "M230", onset, chance.randrange(30, 300))
    else:
        day = onset + chance.randrange(10, 90)
        while day < DAYS and chance.random() < 0.95:
            yield from event("takes", "M220", day, 90)
            day += 90 + chance.choices([0, 12, 25, 70], [4, 3, 2, 1])[0]
        usual = chance.uniform(4, 22)
        for day in range(onset, DAYS, chance.randrange(70, 130)):
            yield patient, "crp", round(usual * chance.uniform(0.5, 1.5)), date(day), date(day)
    for _ in range(chance.randrange(6)):
        if chance.random() < 0.6:
            yield from event("takes", "M211", chance.randrange(onset, DAYS), chance.randrange(7, 45))
        else:
            yield from event("injection", "M212", chance.randrange(onset, DAYS))
    for _ in range(chance.randrange(3)):
        yield from event("diagnosis", chance.choice(["D122", "D123", "D124"]), chance.randrange(DAYS), 10)


if __name__ == "__main__":
    chance = random.Random(1)
    with Path(__file__).with_name("records.csv").open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["subject", "predicate", "object", "from", "to"])
        for number in range(1, PATIENTS + 1):
            writer.writerows(dict.fromkeys(records(f"p{number:03}", chance)))
