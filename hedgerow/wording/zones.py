"""The names by which people know a contract's zones."""

from hedgerow.models.contracts.contract import Contract


def zone_names(contract: Contract) -> dict[str, str]:
    """By zone id, a name that no other zone has. Tables that programs read keep the id."""
    return {zone: zone for zone in contract.zones}
