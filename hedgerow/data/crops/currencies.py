"""Currencies: their codes, and the names and signs by which people write them."""

CODES = """
    AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN
    BYR BZD CAD CDF CHF CLP CNY COP CRC CUC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP
    GEL GHC GHS GIP GMD GNF GTQ GYD HKD HNL HRK HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS
    KHR KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRO MRU MUR MVR
    MWK MXN MYR MZM MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RON RSD RUB RWF
    SAR SBD SCR SDG SEK SGD SHP SLE SLL SOS SRD SSP STN SVC SYP SZL THB TJS TMT TND TOP TRY TTD TWD
    TZS UAH UGX USD UYU UZS VED VEF VES VND VUV WST XAF XCD XCG XDR XOF XPF YER ZAR ZMK ZMW ZWD ZWG
    ZWL
""".split()  # noqa: SIM905
"""Of ISO 4217, with a few that it has withdrawn."""
_DOLLARS = "USD CAD AUD NZD SGD JMD NAD HKD TWD ZWL ZWD BZD GYD LRD FJD TTD XCD"
_PESOS = "MXN ARS CLP COP UYU DOP CUP"
_SHARED = {
    "$": f"{_DOLLARS} {_PESOS}",
    "dollar": _DOLLARS,
    "peso": f"{_PESOS} PHP",
    "Rs": "INR PKR NPR LKR MUR SCR",
    "shilling": "KES TZS UGX SOS",
    "kwacha": "ZMW MWK ZMK",
    "CFA": "XOF XAF",
    "franc": "XOF XAF CHF RWF BIF CDF GNF DJF KMF",
    "pound": "GBP EGP SDG SSP LBP SYP",
    "dinar": "DZD TND IQD JOD LYD RSD KWD BHD",
    "dirham": "MAD AED",
    "krone": "NOK DKK SEK ISK",
    "¥": "JPY CNY",
    "LCU": " ".join(CODES),
}
# By spelling: a code, or one of the shared names. A sign is a word of its own, as in "r $".
NAMES = {
    r"\$": "$",
    r"dollars?|d[oó]lar(es)?": "dollar",
    r"pesos?": "peso",
    r"rs|₨|rupees?": "Rs",
    r"shs?|shillings?": "shilling",
    r"kwachas?": "kwacha",
    r"f?cfa|f cfa": "CFA",
    r"francs?": "franc",
    r"dinars?": "dinar",
    r"dirhams?": "dirham",
    r"kr|kron(e|er|a|or)": "krone",
    r"¥": "¥",
    r"lcu|slc|local currency( units?)?": "LCU",
    r"€|euros?": "EUR",
    r"£|(pounds? )?sterling": "GBP",
    r"₹": "INR",
    r"k ?shs?": "KES",
    r"t ?shs?": "TZS",
    r"u ?shs?": "UGX",
    r"r \$|reais|brazilian real": "BRL",
    r"(c|ca|can) \$": "CAD",
    r"(a|au) \$": "AUD",
    r"₦|n|nairas?": "NGN",
    r"(gh )?₵|gh ¢|cedis?": "GHS",
    r"birr|br": "ETB",
    r"r|rands?": "ZAR",
    r"mk": "MWK",
    r"zk": "ZMW",
    r"metica(l|is)": "MZN",
    r"frw": "RWF",
    r"ariary": "MGA",
    r"pula": "BWP",
    r"dalasis?": "GMD",
    r"kwanzas?": "AOA",
    r"৳|tk|takas?": "BDT",
    r"nrs": "NPR",
    r"rp|rupiahs?": "IDR",
    r"rm|ringgits?": "MYR",
    r"฿|baht": "THB",
    r"₫|dong": "VND",
    r"₱": "PHP",
    r"riels?": "KHR",
    r"kyats?": "MMK",
    r"₭|kip": "LAK",
    r"₮|tugriks?": "MNT",
    r"元|yuan|rmb|renminbi": "CNY",
    r"yen": "JPY",
    r"₩|won": "KRW",
    r"₸|tenge": "KZT",
    r"₽|ro?ubles?": "RUB",
    r"₴|hryvnias?": "UAH",
    r"₺|lira": "TRY",
    r"zł|z[lł]otys?": "PLN",
    r"forints?": "HUF",
    r"sol(es)?": "PEN",
    r"bolivianos?": "BOB",
    r"quetzal(es|s)?": "GTQ",
    r"lempiras?": "HNL",
    r"c[oó]rdobas?": "NIO",
    r"₲|guaran[ií](es|s)?": "PYG",
    r"gourdes?": "HTG",
}
OTHER_MEANINGS = {"pound": "pound", "pounds": "pound", "real": "BRL", "k": "kwacha", "mt": "MZN"}
"""Words that are a currency only where nothing else can stand, as in a column of currencies."""
HUNDREDTHS = {
    r"¢|c|cts?|cents?|centavos?": "$",
    r"usc": "USD",
    r"eurocents?": "EUR",
    r"pais[ae]": "Rs",
    r"pence": "GBP",
    r"kobo": "NGN",
    r"pesewas?": "GHS",
}
"""A cent is of the currency that stands beside it, and else of a dollar."""
COUNTRIES = {
    "us|american|united states": "USD",
    "canadian": "CAD",
    "australian": "AUD",
    "nz|new zealand": "NZD",
    "zimbabwe(an)?": "ZWL",
    "mexican": "MXN",
    "argentin(e|ian)": "ARS",
    "chilean": "CLP",
    "colombian": "COP",
    "philippine": "PHP",
    "indian": "INR",
    "pakistani?": "PKR",
    "nepal(i|ese)": "NPR",
    "sri lankan?": "LKR",
    "bangladeshi": "BDT",
    "indonesian": "IDR",
    "vietnamese": "VND",
    "thai": "THB",
    "chinese": "CNY",
    "kenyan?": "KES",
    "tanzanian?": "TZS",
    "ugandan?": "UGX",
    "somali": "SOS",
    "ethiopian": "ETB",
    "rwandan?": "RWF",
    "zambian?": "ZMW",
    "malawi(an)?": "MWK",
    "mozambican": "MZN",
    "south african": "ZAR",
    "nigerian": "NGN",
    "ghana(ian)?": "GHS",
    "west african": "XOF",
    "central african": "XAF",
    "moroccan": "MAD",
    "egyptian": "EGP",
    "sudanese": "SDG",
    "british": "GBP",
    "swiss": "CHF",
}
"""They say which of a shared name's currencies is meant."""


def common_currency(one: str, other: str) -> str | None:
    """The more exact of two names for one currency; None where they cannot be one."""
    ours, theirs = (set(_SHARED.get(name, name).split()) for name in (one, other))
    if len(both := ours & theirs) <= 1:
        return next(iter(both), None)
    return one if len(ours) <= len(theirs) else other
