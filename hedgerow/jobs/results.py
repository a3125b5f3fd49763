"""What `run` returns: a study's findings, which can also draw and show themselves."""

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Self

import pandas as pd

from hedgerow.pipelines.evaluation.results import Findings
from hedgerow.pipelines.exports.rates import rates_by_design
from hedgerow.presentation.headline import regional_html, regional_text, result_html, result_text
from hedgerow.wording.money import Money

if TYPE_CHECKING:
    from hedgerow.presentation.report.plots import Plots


@dataclass(frozen=True, repr=False)
class Result(Findings):
    """What `hedgerow.run` returns: a study's contracts, backtest and charts.

    Print it for the headline figures and verdicts. Amounts are for one unit insured, such as one
    hectare. Those of the final contracts are in `summary["unit"]`, and those of the backtest are in
    `summary["backtest_unit"]`. The two can be in the money of different years.

    Attributes
    ----------
    table : pandas.DataFrame
        The headline figures, with a row for each design. See `help(hedgerow.Result.table)`.
    rates : pandas.DataFrame
        Each zone's sum insured, premium and rate. See `help(hedgerow.Result.rates)`.
    plot : Plots
        The report's charts and maps, as in `result.plot.years()`.
    contracts : dict of Contract
        The final contract of each design, fitted on all years. A design whose terms cannot be
        written as a contract file has no entry.
    fold_contracts : dict of dict of Contract
        The contracts that the backtest settled, by design and then by first year of cover.
    backtest : pandas.DataFrame
        A row for each design, zone and test year that has a known loss. The columns are
        `design, zone, year, loss, payout, premium, fold, no_cover`. `fold` is the contract's year
        in `fold_contracts`. Where no cover was offered, `no_cover` says why, and the payout and
        premium are 0. The table is empty if the study has no yields or losses.
    burn : pandas.DataFrame
        `design, zone, year, payout`: what the final contracts pay on past seasons as observed.
    scenarios : pandas.DataFrame
        `design, zone, year, weight, loss, payout, premium`: the final contracts on the seasons
        that they were fitted to. These are past seasons, adjusted to the yield level and the
        climate of the cover year.
    priced_seasons : pandas.DataFrame
        `design, zone, year, weight, payout, filled`: the seasons from which each final price was
        computed. A zone's weighted mean payout is its burn cost.
    zones : pandas.DataFrame
        `design, sample, zone` and the metrics of each zone. `sample` is "in_sample" or
        "out_of_sample".
    summary : dict
        The content of summary.json: the assumptions, the notes on the data, and under "designs"
        the verdict, price, metrics and warnings of each design.
    analyses : dict
        The answer of each analysis, such as a bond, bundle or pool, by its name.
    registry : dict
        For each design, its id and version in the registry, and how it compares with the promoted
        contract. It is empty after a run with `store=False`.
    panel : xarray.Dataset
        The inputs, in the form that `hedgerow.read_panel` describes.
    tested : dict of pandas.DataFrame
        For Hedgerow's own use: each design's rows of `backtest`, with the further columns from
        which the metrics are computed.
    sample_weather : dict
        For Hedgerow's own use: by design and variable, the weather that a workbook shows at first.

    See Also
    --------
    Result.compare : Test whether one design is better than another.

    Examples
    --------
    After `hedgerow demo` has been run in the current folder:

    >>> import hedgerow
    >>> result = hedgerow.run("hedgerow-demo/inputs/study.toml", store=False)
    >>> list(result.contracts)
    ['auto', 'sheet', 'baseline', 'cvar']
    >>> tested = result.backtest.query("design == 'cvar'")
    >>> float(round(tested["payout"].sum() / tested["premium"].sum(), 2))  # The loss ratio.
    1.02
    """

    @classmethod
    def _of(cls, findings: Findings) -> Self:
        return cls(**{each.name: getattr(findings, each.name) for each in fields(findings)})

    @property
    def rates(self) -> pd.DataFrame:
        """The final terms, as a DataFrame with a row for each design and zone. It is `rates.csv`.

        - `design`, `zone`: the design's name and the zone's id.
        - `sum_insured`, `premium`: for one unit insured, in the contract's unit. Both are 0 where
          there is no cover. The sum insured is missing where the payout has no cap.
        - `rate`: the premium divided by the sum insured. 0.08 means 8%.
        - `frequency`: the share of the priced seasons that pay.
        - `name`: the zone's name, as the report shows it.
        - `no_cover`: why the zone has no cover. It is missing where there is cover.
        - `subsidy`: the part of the premium that the farmer does not pay.
        - `unit`: the unit of the amounts.

        Examples
        --------
        After `hedgerow demo` has been run in the current folder:

        >>> import hedgerow
        >>> result = hedgerow.run("hedgerow-demo/inputs/study.toml", store=False)
        >>> rates = result.rates.set_index(["design", "zone"])
        >>> round(rates.loc[("cvar", "SIM-01"), "premium"])
        100
        """
        return rates_by_design(self._terms_by_design())

    @property
    def plot(self) -> "Plots":
        """The report's charts and maps, with one method for each section.

        `print(result.plot)` lists the methods. Each takes the names of the designs to draw, or
        draws all designs if given none. It returns a `Plot`, which a notebook displays and which
        `save` writes to a file. It raises `InputError` if a name is unknown, or if the study has
        nothing to draw there.

        Examples
        --------
        After `hedgerow demo` has been run in the current folder:

        >>> import hedgerow
        >>> result = hedgerow.run("hedgerow-demo/inputs/study.toml", store=False)
        >>> result.plot.years("baseline", "cvar").title
        'Payouts against losses'
        """
        from hedgerow.presentation.report.plots import Plots

        return Plots(self)

    def __repr__(self) -> str:
        return result_text(self)

    def _repr_html_(self) -> str:
        return result_html(self)


@dataclass(frozen=True, repr=False)
class RegionalResult:
    """What `hedgerow.run` returns for a study with `[regions]`.

    It holds only the headline figures. Each region's report and contracts are written to
    `regions/<name>` in the folder `out`, if one was given. To get the full `Result` of one region,
    use `hedgerow.run(study, region=name)`.

    Attributes
    ----------
    table : pandas.DataFrame
        The columns of `Result.table`, with a row for each region and design. Regions that failed
        have no rows.
    failures : dict of Exception
        The error of each region that failed, by the region's name. A failure does not stop the
        other regions, and is not raised.

    Examples
    --------
    After `hedgerow demo` has been run in the current folder:

    >>> import pandas as pd
    >>> import hedgerow
    >>> yields = pd.read_csv("hedgerow-demo/inputs/yields.csv")
    >>> yields["part"] = ["south" if zone <= "SIM-04" else "north" for zone in yields["zone"]]
    >>> study = {
    ...     "yields": yields,
    ...     "weather": "hedgerow-demo/inputs/weather.csv",
    ...     "regions": {"by": "part"},
    ...     "season": {"start": "05-01", "end": "09-30"},
    ...     "backtest": {"refit_every": 10},
    ...     "design": [{"name": "baseline", "method": "quantile-regression"}],
    ... }
    >>> result = hedgerow.run(study, workers=1, store=False)
    >>> result.table["zones_covered"].to_dict()
    {('north', 'baseline'): 8, ('south', 'baseline'): 4}
    >>> result.failures
    {}
    """

    table: pd.DataFrame
    failures: dict[str, Exception]
    _money: dict[tuple[str, str], Money] = field(default_factory=dict, compare=False)

    def __repr__(self) -> str:
        return regional_text(self.table, self.failures, self._money)

    def _repr_html_(self) -> str:
        return regional_html(self.table, self.failures, self._money)
