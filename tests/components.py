"""Matches the simulator's parts with the components that Virtage finds."""

from collections import Counter

from virtage.histories.reading import read_fleet


def assignments(data):
    """Count the orders by their true part, and by the component that they were given."""
    return Counter(
        (event["id"].split()[0], event.get("component"))
        for system in read_fleet(data).to_data()["systems"]
        for event in system["events"]
    )


def names_found(data):
    """By true part: the component that took most of its orders."""
    return {part: name for (part, name), _ in assignments(data).most_common()[::-1] if name}
