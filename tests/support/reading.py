"""Short ways to read, for the tests of readers."""

from paretostrata.inputs.allocations import given_plan


def read_allocation(study, source=None, row=None):
    return given_plan(study, source, row).n
