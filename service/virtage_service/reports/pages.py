"""What each kind of report says, with its verdict first."""

from collections.abc import Callable
from dataclasses import dataclass, field

from virtage_service.reports import plots, tables
from virtage_service.reports.formats import Json, interval, model_name, shown
from virtage_service.reports.plots import Plot
from virtage_service.reports.tables import Table

_GROUPS_WITH_PLOTS = 12


@dataclass
class Section:
    title: str
    sentences: list[str] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    warnings: list[Json] = field(default_factory=list)


def _fit_plots(fit: Json) -> list[Plot]:
    drawn = [plots.region(fit)] if fit["region"] else []
    if curves := fit["curves"]:
        drawn = [
            plots.counts(curves),
            plots.paths(curves, "intensity"),
            plots.paths(curves, "virtual_age"),
            *drawn,
        ]
    return drawn


def _fit_section(fit: Json) -> Section:
    facts = (
        f"Fitted to {fit['failures']:,} failures of {fit['systems']:,} system(s), with "
        f"{fit['confidence']:.0%} {fit['intervals'].replace('wald', 'Wald')} intervals. "
        f"Log-likelihood {fit['log_likelihood']:.4f}; AICc {shown(fit['aicc'])}."
    )
    return Section(
        f"Model: {model_name(fit['model'])}", [facts], _fit_plots(fit), [tables.estimates(fit)]
    )


def _fit(fit: Json) -> list[Section]:
    growth, flat = (
        (fit["estimates"].get("shape"), 1)
        if "scale" in fit["model"]["parameters"]
        else (fit["estimates"].get("slope"), 0)
    )
    if not fit["converged"]:
        verdict = "The data do not settle this model's parameters. Do not plan on these numbers."
    elif not growth or growth["lower"] is None or growth["upper"] is None:
        verdict = "The model was fitted; its estimates are below."
    elif growth["lower"] > flat:
        verdict = "The equipment wears out: its risk of failure rises with age."
    elif growth["upper"] < flat:
        verdict = "The equipment does not wear out: its risk of failure falls with age."
    else:
        verdict = "The data do not show whether the risk of failure changes with age."
    return [
        Section(
            "Model fit",
            [
                verdict,
                "A fit does not show that the model is right; a goodness-of-fit test checks that.",
            ],
        ),
        _fit_section(fit),
    ]


def _simulate(result: Json) -> list[Section]:
    summary = result["summary"]
    verdict = (
        f"A system fails {shown(summary['mean'])} times on average, and has "
        f"{shown(summary['preventive'])} PM."
    )
    drawn = [
        plots.mean_count(summary["curve"], "Mean failures by age"),
        plots.histogram(summary["histogram"], "failures per system"),
    ]
    return [Section("Simulation", [verdict], drawn)]


def _gof(result: Json) -> list[Section]:
    p_value = shown(result["tests"][result["deciding_test"]]["p_value"])
    verdict = {
        True: (
            f"The model is rejected (p = {p_value}): these data are unlikely to have come from it."
        ),
        False: f"The model is not rejected (p = {p_value}): the data are consistent with it.",
        None: "The test could not be done, because no replicate could be fitted.",
    }[result["rejected"]]
    method = (
        f"By {result['deciding_test']}, from the {result['method']} test with "
        f"{result['replicates']:,} replicates."
    )
    return [
        Section(
            "Goodness of fit",
            [verdict, method],
            [plots.residuals(result["residuals"])],
            [tables.tests(result)],
        ),
        _fit_section(result["fit"]),
    ]


def _compare(result: Json) -> list[Section]:
    sections = [Section("Model comparison", [result["reason"]], [], [tables.models(result)])]
    if result["likelihood_ratio_tests"]:
        sections.append(
            Section(
                "What repairs and age do",
                ["A rejected hypothesis does not hold."],
                [],
                [tables.ratio_tests(result)],
            )
        )
    if fit := (result["recommended"] or result["models"][0])["fit"]:
        sections.append(_fit_section(fit))
        sections[-1].warnings = fit["warnings"]
    return sections


def _trend(result: Json) -> list[Section]:
    return [
        Section(
            "Trend",
            [result["verdict"]],
            [plots.mean_count(result["mcf"], "Mean cumulative function")],
            [tables.tests(result)],
        )
    ]


def _study(result: Json) -> list[Section]:
    rates = result["rejection_rates"]
    deciding = next((name for name in ("ad_combined", "ad", "ad_u") if name in rates), None)
    sentences = [
        f"{result['datasets']:,} data sets were simulated, with "
        f"{shown(result['failures']['mean'])} failures on average."
    ]
    if deciding:
        sentences.insert(
            0,
            f"The test ({deciding}) rejects the fitted model in {rates[deciding]:.1%} of the "
            "data sets.",
        )
    drawn = [
        plots.histogram(each["histogram"], name, each["truth"])
        for name, each in result["estimates"].items()
    ]
    drawn.append(plots.histogram(result["failures"]["histogram"], "failures"))
    return [
        Section(
            "Simulation study",
            sentences,
            drawn,
            [tables.study_estimates(result), tables.rejection_rates(result)],
        )
    ]


def _totals(result: Json) -> list[str]:
    total = result["total"]
    sentences = [
        f"Expect {interval(total['failures'])} failures in the next {shown(result['horizon'])} "
        f"{result['unit'] or 'units of time'}."
    ]
    if total["cost"]:
        sentences.append(f"Failures and PM will cost {interval(total['cost'])}, in present value.")
    return [*sentences, f"Ranges are {result['confidence']:.0%} prediction intervals."]


def _forecast(result: Json) -> list[Section]:
    unsettled = result["fit"] and not result["fit"]["converged"]
    doubts = ["The fit did not converge, so do not plan on this forecast."] if unsettled else []
    return [
        Section(
            "Forecast",
            doubts + _totals(result),
            [plots.fan(result), plots.reliability(result)],
            [tables.outlooks(result)],
        ),
        Section("Period by period", [], [], [tables.periods(result)]),
        *([_fit_section(result["fit"])] if result["fit"] else []),
    ]


def _optimize(result: Json) -> list[Section]:
    sentences = [result["verdict"]]
    if near := result["within_5_percent"]:
        sentences.append(
            f"Any setting from {shown(near[0])} to {shown(near[1])} costs at most 5% more."
        )
    choices = {
        "best": result["best"],
        "present rhythm": result["present"],
        "no PM": result["no_pm"],
    }
    rows = [
        [name, each["cost_rate"], each["monte_carlo_error"]]
        for name, each in choices.items()
        if each
    ]
    table = Table(["choice", "cost_rate", "monte_carlo_error"], rows)
    section = Section(
        "Best PM policy", sentences, [plots.costs(result)] if result["curve"] else [], [table]
    )
    return [section, *([_fit_section(result["fit"])] if result["fit"] else [])]


def _group(group: Json, with_plots: bool) -> Section:
    section = Section(
        f"{group['name']} ({group['failures']:,} failures, {group['preventive']:,} PM)",
        group["summary"],
    )
    section.warnings = list(group["warnings"])
    if forecast := group["forecast"]:
        section.warnings += [
            each for each in forecast["warnings"] if each["code"] != "rejected_model"
        ]
        section.tables = (
            [tables.models(group["comparison"])] if group["status"] == "analysed" else []
        )
    if forecast and with_plots:
        fit = next(
            each["fit"] for each in group["comparison"]["models"] if each["name"] == group["model"]
        )
        section.plots = [*_fit_plots(fit)[:2], plots.fan(forecast)]
        if group["advice"] and group["advice"]["curve"]:
            section.plots.append(plots.costs(group["advice"]))
    return section


def _analyze(result: Json) -> list[Section]:
    top, order = (
        result["ranking"][0],
        list(dict.fromkeys(each["group"] for each in result["ranking"])),
    )
    first = Section(
        "Plant analysis",
        ["There are too few failures for any forecast."],
        [],
        [tables.ranking(result)],
    )
    if result["total"]["systems"]:
        first.sentences = _totals(result)
        if len(result["ranking"]) > 1:
            first.sentences.insert(1, f"The most failures are expected from {top['id']}.")
            first.plots = [plots.risks(result["ranking"])]
    groups = {group["name"]: group for group in result["groups"]}
    return [
        first,
        *(_group(groups[name], rank < _GROUPS_WITH_PLOTS) for rank, name in enumerate(order)),
    ]


PAGES: dict[str, Callable[[Json], list[Section]]] = {
    "fit": _fit,
    "simulate": _simulate,
    "gof": _gof,
    "compare": _compare,
    "trend": _trend,
    "study": _study,
    "forecast": _forecast,
    "optimize": _optimize,
    "analyze": _analyze,
}
