"""`filing/<design>.html`: all that a regulator asks of a product, to print on A4."""

import pandas as pd

from hedgerow.data.storage.checksums import checksum
from hedgerow.pipelines.exports.dossier import Dossier
from hedgerow.presentation.filing import claims, data, evidence, identity, past, rating, terms
from hedgerow.presentation.filing.blocks import Style
from hedgerow.presentation.pages import page_template


def filing_html(dossier: Dossier, contract_file: str, parameters: pd.DataFrame) -> str:
    """The same text for the same arguments. `parameters` is the contract's flat table."""
    contract, digest = dossier.contract, checksum(contract_file)
    style = Style.of(contract)
    sections = {
        "The product": identity.product(dossier, style),
        "The terms in each zone": terms.terms(contract, style, parameters),
        "The data": data.data(dossier),
        "How claims are worked out": claims.claims(dossier, style),
        "The rating basis": rating.rating(dossier, style),
        "Past payouts": past.past(dossier, style),
        "The evidence and its limits": evidence.evidence(dossier, style),
        "The contract's checksum": identity.verification(dossier, digest),
    }
    return page_template("filing", "filing.html").render(
        title=contract.product.name or f"{contract.study}: {contract.design}",
        contract=contract,
        digest=digest,
        sections={title: list(blocks) for title, blocks in sections.items()},
    )
