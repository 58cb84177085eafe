"""Darwin Core archives of one survey, in the shapes that publishers give them."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import geofish
from geofish.core.errors import InputError, Question

COD, COUNT = "Gadus morhua", 12
KG = np.array([0, 0, *range(3, COUNT + 1)], float)
KM2 = 0.02 + np.arange(COUNT) / 1000


def fact(owners, name, value, unit):
    keys = owners[[column for column in ("eventID", "occurrenceID") if column in owners]]
    return keys.assign(measurementType=name, measurementValue=value, measurementUnit=unit)


@pytest.fixture
def events():
    steps = np.arange(COUNT)
    return pd.DataFrame(
        {
            "eventID": [f"tow {n}" for n in steps],
            "eventDate": "2018-06-10/2018-06-11",
            "decimalLongitude": -51 + steps / 20,
            "decimalLatitude": 45 + steps % 4 / 10,
            "sampleSizeValue": KM2 * 1e6,
            "sampleSizeUnit": "square metre",
        }
    )


@pytest.fixture
def occurrences(events):
    """Cod is not listed in the first tow and is absent from the second. Skates are in all."""
    cod = events[["eventID"]][1:].assign(scientificName=COD, kg=KG[1:])
    rows = pd.concat([cod, events[["eventID"]].assign(scientificName="Raja", kg=1.5)])
    status = np.where(rows["kg"] > 0, "present", "absent")
    return rows.assign(occurrenceID=range(len(rows)), occurrenceStatus=status).reset_index(
        drop=True
    )


def weights(occurrences, name="Wet weight biomass", factor=1, unit="kg"):
    caught = occurrences[occurrences["kg"] > 0]
    return fact(caught, name, caught["kg"] * factor, unit)


def archive(path, **tables):
    with zipfile.ZipFile(path / "dwca.zip", "w") as packed:
        for name, table in tables.items():
            text = table.drop(columns="kg", errors="ignore").to_csv(index=False, sep="\t")
            packed.writestr(f"{name}.txt", text)
    return path / "dwca.zip"


def check(source, **options):
    tows = geofish.read_tows(source, catch=COD, **options).frame
    assert_allclose(tows[["catch_kg", "swept_km2"]].T, [KG, KM2])
    assert set(tows["year"]) == {2018}


def test_weights_in_mixed_units_beside_counts_and_samples(events, occurrences, tmp_path):
    facts = [
        weights(occurrences[:6], factor=1000, unit="Grams"),
        weights(occurrences[6:]),
        weights(occurrences, "Subsample weight", 0.1),
        weights(occurrences, "Count", 2, "individuals"),
    ]
    path = archive(tmp_path, event=events, occurrence=occurrences, emof=pd.concat(facts))
    check(path)
    assert_allclose(geofish.read_tows(path, catch=COD, numbers=True).frame["catch_kg"], 2 * KG)
    zipfile.ZipFile(path).extractall(tmp_path / "open")
    for name in ("", "event.txt", "occurrence.txt"):
        check(tmp_path / "open" / name)


def test_nested_events_are_tows_once(events, occurrences, tmp_path):
    cruise = pd.DataFrame({"eventID": ["cruise"], "eventDate": "2018-06-01"})
    hauls = events.drop(columns=["eventDate", "sampleSizeValue", "sampleSizeUnit"])
    hauls = hauls.assign(parentEventID="cruise", samplingProtocol="otter trawl")
    casts = hauls.assign(eventID="ctd " + hauls["eventID"], samplingProtocol="CTD")
    baskets = pd.DataFrame(
        {"eventID": "basket " + hauls["eventID"], "parentEventID": hauls["eventID"]}
    )
    sample = occurrences.assign(
        eventID="basket " + occurrences["eventID"], occurrenceID=occurrences["occurrenceID"] + 100
    )
    single = occurrences[3:5].assign(occurrenceID=[200, 201])
    facts = [
        *(weights(rows) for rows in (occurrences, sample, single)),
        fact(single, "Total length", 52, "cm"),
        fact(hauls, "Distance towed", KM2 * 100, "km"),
        fact(hauls, "Wing spread", 10, "m"),
        fact(hauls, "Door spread", 45, "m"),
    ]
    tables = {"event": pd.concat([cruise, hauls, casts, baskets]), "emof": pd.concat(facts)}
    check(archive(tmp_path, occurrence=pd.concat([occurrences, sample, single]), **tables))
    # With no weight for the whole catch, the baskets are the catch.
    tables["emof"] = pd.concat([facts[1], *facts[4:]])
    check(archive(tmp_path, occurrence=sample, **tables))


@pytest.mark.parametrize("dropped", [[], ["eventID"]])
def test_occurrences_alone_hold_their_events(events, occurrences, tmp_path, dropped):
    rows = events.merge(occurrences).drop(columns=dropped)
    quantity = rows.assign(organismQuantity=rows["kg"], organismQuantityType="biomass in kg")
    check(quantity.drop(columns="kg"))
    facts = weights(rows).rename(columns={"occurrenceID": "id"})
    check(archive(tmp_path, occurrence=rows.assign(id=rows["occurrenceID"]), mof=facts))


def test_a_density_is_not_divided_again(events, occurrences, tmp_path):
    facts = weights(occurrences, unit="kg/ha")
    path = archive(tmp_path, event=events, occurrence=occurrences, emof=facts)
    tows = geofish.read_tows(path, catch=COD).frame
    assert_allclose(tows["catch_kg"] / tows["swept_km2"], 100 * KG)


@pytest.mark.parametrize("doubt", ["type", "unit"])
def test_a_doubtful_weight_is_asked_about(events, occurrences, tmp_path, doubt):
    facts = weights(occurrences, unit="")
    if doubt == "type":
        facts = pd.concat([weights(occurrences), weights(occurrences, "Landed weight", 0.8)])
    path = archive(tmp_path, event=events, occurrence=occurrences, emof=facts)
    with pytest.raises(Question) as question:
        check(path)
    check(path, **question.value.choices[0].options)


def test_meta_xml_names_the_columns_of_files_with_no_header(events, occurrences, tmp_path):
    def part(tag, name, terms, more=""):
        fields = "".join(
            f'<field index="{place}" term="http://rs.tdwg.org/dwc/terms/{term}"/>'
            for place, term in enumerate(terms, 1)
        )
        return (
            f'<{tag} fieldsTerminatedBy="\\t" fieldsEnclosedBy="" ignoreHeaderLines="0"><files>'
            f"<location>{name}</location></files><{'id' if tag == 'core' else 'coreid'} "
            f'index="0"/>{fields}{more}</{tag}>'
        )

    rows = occurrences.assign(remarks='"a 5 inch mesh')
    terms = ["scientificName", "organismQuantity", "occurrenceID", "occurrenceStatus", "remarks"]
    unit = '<field default="kg" term="http://rs.tdwg.org/dwc/terms/organismQuantityType"/>'
    parts = part("core", "a.txt", list(events)[1:]) + part("extension", "b.txt", terms, unit)
    parts = parts.replace("<core ", '<core rowType="http://rs.tdwg.org/dwc/terms/Event" ')
    members = {
        name: "\n".join("\t".join(map(str, row)) for row in table.to_numpy())
        for name, table in (("a.txt", events), ("b.txt", rows))
    }
    members["meta.xml"] = f'<archive xmlns="http://rs.tdwg.org/dwc/text/">{parts}</archive>'
    for name, text in members.items():
        (tmp_path / name).write_text(text)
    check(tmp_path)
    (tmp_path / "b.txt").unlink()
    with pytest.raises(InputError, match=r"lacks b\.txt"):
        check(tmp_path)
