import re

import pytest

from tests.billing.readers.samples import by_series, contents, decimals, only, refusal, starts, values

START = 1_749_837_600
"""18:00 UTC on June 13, 2025."""


def entry(content, *links):
    tags = "".join(f'<link rel="{rel}" href="{href}"/>' for rel, href in links)
    return f"<entry>{tags}<content>{content}</content></entry>"


def block(amounts, seconds=900, extra=""):
    readings = (
        f"<IntervalReading>{extra if index else ''}<timePeriod><duration>{seconds}</duration>"
        f"<start>{START + index * seconds}</start></timePeriod><value>{amount}</value></IntervalReading>"
        for index, amount in enumerate(amounts)
    )
    return f"<IntervalBlock>{''.join(readings)}</IntervalBlock>"


def channel(amounts, point="007", number=1, seconds=900, extra="", **fields):
    """A meter reading, its block and its type."""
    reading, kind = f"UsagePoint/{point}/MeterReading/{number}", f"ReadingType/{point}{number}"
    described = "".join(f"<{name}>{value}</{name}>" for name, value in {"uom": 72, **fields}.items())
    return [
        entry("<MeterReading/>", ("self", reading), ("related", f"{reading}/IntervalBlock"), ("related", kind)),
        entry(block(amounts, seconds, extra), ("up", f"https://example.com/espi/{reading}/IntervalBlock")),
        entry(f"<ReadingType>{described}</ReadingType>", ("self", kind)),
    ]


def feed(*channels, points=("007",), order=1):
    entries = [entry("<UsagePoint/>", ("self", f"UsagePoint/{point}")) for point in points]
    entries += [one for group in channels for one in group]
    return f'<feed xmlns="http://www.w3.org/2005/Atom">{"".join(entries[::order])}</feed>'


@pytest.mark.parametrize("order", [1, -1])
def test_links_tie_each_block_to_its_meter_unit_and_direction_in_any_order(order):
    file = feed(
        channel([1500, 2500]),
        channel([3, 4], number=2, flowDirection=19, powerOfTenMultiplier=3),
        channel([5_000_001, 6], point="008", uom=73, powerOfTenMultiplier=-3),
        channel([7000, 8000], point="008", number=2, uom=73, flowDirection=3),
        points=("007", "008"),
        order=order,
    )
    assert by_series(file) == {
        ("007", "kwh"): decimals("1.5 2.5"),
        ("007", "kwh_received"): [3, 4],
        ("008", "kvarh"): decimals("5.000001 0.000006"),
        ("008", "kvarh_leading"): [7, 8],
    }


def test_watts_become_energy_unless_the_feed_has_the_energy_too():
    assert values(only(feed(channel([4000, 8000], uom=38)))) == [1, 2]
    assert values(only(feed(channel([4000, 8000], uom=38), channel([1001, 2001], number=2)))) == decimals("1.001 2.001")


def test_the_finer_of_two_resolutions_is_kept():
    series = only(feed(channel([4000], seconds=3600), channel([1000] * 4, number=2)))
    assert (series.minutes, values(series)) == (15, [1] * 4)


@pytest.mark.parametrize(("quality", "estimated"), [(8, True), (9, True), (0, False), (19, False)])
def test_quality_codes_mark_estimates(quality, estimated):
    flag = f"<ReadingQuality><quality>{quality}</quality></ReadingQuality>"
    assert only(feed(channel([1, 2], extra=flag))).estimated.tolist() == [False, estimated]


def test_a_reading_without_a_value_is_missing():
    assert starts(only(feed(channel([1, "", 3])))) == ["06-13 18:00", "06-13 18:30"]


@pytest.mark.parametrize(
    "habit",
    [
        lambda xml: re.sub("<link[^>]*>", "", xml),
        lambda xml: re.sub(r"<(/?)(Interval|Reading|value|uom)", r"<\1ns1:\2", xml).replace(
            "<feed", "<feed xmlns:ns1='e'"
        ),
        lambda xml: re.sub(r"(\d+)</start>", r"\g<1>000</start>", xml),
        lambda xml: xml.replace(str(START), "2025-06-13T14:00:00-04:00"),
        lambda xml: xml.replace("<duration>900</duration>", ""),
        lambda xml: xml.replace("<duration>900", "<duration>899"),
        lambda xml: xml.replace("<value>2000", "<value> 2000.0 "),
        lambda xml: xml.replace("<uom>", "<accumulationBehaviour>1</accumulationBehaviour><uom>"),
        lambda xml: '\ufeff\n <?xml version="1.0" encoding="utf-16"?>' + xml,
        lambda xml: xml.encode("utf-16"),
    ],
    ids=["no links", "prefixes", "ms", "iso", "no duration", "899 s", "decimal", "register code", "declared", "utf-16"],
)
def test_feeds_that_depart_from_the_standard_read_the_same(habit):
    series = only(habit(feed(channel([2000, 1000]))))
    assert (starts(series), values(series), series.minutes) == (["06-13 18:00", "06-13 18:15"], [2, 1], 15)


def test_unlinked_channels_are_matched_by_order_with_a_warning():
    file = re.sub("<link[^>]*>", "", feed(channel([1000]), channel([2000], number=2, flowDirection=19)))
    assert by_series(file) == {("", "kwh"): [1], ("", "kwh_received"): [2]}
    assert "matched by their order" in contents(file).warnings[0]


def test_a_block_with_no_reading_type_needs_the_unit():
    assert refusal(block([1000])).option == "unit"
    assert values(only(block([1000]), unit="wh")) == [1]


@pytest.mark.parametrize(
    ("other", "words"),
    [({"uom": 169}, "gas"), ({"seconds": 86_400}, "days or months"), ({"accumulationBehaviour": 1}, "running total")],
)
def test_other_data_is_refused_alone_and_left_out_with_a_warning_beside_intervals(other, words):
    assert words in str(refusal(feed(channel([1, 2], **other))))
    result = contents(feed(channel([1, 2], **other), channel([5000], number=2)))
    assert (values(result.series[0]), words in result.warnings[0]) == ([5], True)


@pytest.mark.parametrize("declaration", ['<!ENTITY a "b">', '<!ENTITY a SYSTEM "absent.txt">'])
def test_entities_are_refused(declaration):
    assert "entities" in str(refusal(f"<!DOCTYPE feed [{declaration}]><feed>&a;</feed>"))


def test_a_truncated_feed_is_refused():
    assert "incomplete" in str(refusal(feed(channel([1, 2]))[:-30]))


def test_a_bad_value_is_refused_and_shown():
    assert "Reading 2" in (message := str(refusal(feed(channel([1, "two"])))))
    assert "'two'" in message
