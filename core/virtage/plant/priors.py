"""Every prior and threshold of the plant model, each with its reason.

A `Grid` lists the values that a parameter may take, with their prior weights. The model averages
over it by the evidence. Where it holds 0, "no such effect" has weight of its own.
"""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

Grid: TypeAlias = tuple[tuple[float, float], ...]
NOTHING: Grid = ((0.0, 1.0),)


class Motion(NamedTuple):
    """How the log of a level may move. Each size is a standard deviation."""

    walks: Grid  # of a year's lasting drift
    spells: Grid  # of a passing spell
    bursts: Grid  # of one month alone
    seasons: Grid = NOTHING  # of the first harmonic
    trends: Grid = NOTHING  # of a steady yearly slope
    shifts: float = 0.0  # how many abrupt and lasting ones come in a year
    most_bins: int = 60  # finer bins are joined, since the work grows with their cube


class Effort(NamedTuple):
    """What the sampler of a wear law may spend."""

    particles: int
    steps: int
    stretches: int  # past this many in the plant, some assets stand for the rest
    fewest_events: int  # a smaller group gets no law


@dataclass(frozen=True)
class Priors:
    """The defaults serve every plant. Other values are for finding what each part earns."""

    # Presence. Most plants lose no asset, and a vehicle fleet loses about a tenth a year.
    leaving: Grid = ((0, 24), (0.015, 3), (0.04, 3), (0.07, 2), (0.11, 2), (0.17, 1), (0.3, 0.5))
    # An asset came late if an average one would have had so many orders before its first.
    orders_missed: float = 8.0
    # The chance of leaving just after a first order, as a hired or mistyped asset does.
    passing_through: Grid = ((0, 12), (0.05, 1), (0.12, 1), (0.25, 1))
    # With fewer orders a year than this, years of silence are usual and prove nothing.
    frequent_orders: float = 1.0
    # An asset's pace wanders by at least this variance, so no history makes a silence impossible.
    least_wandering: float = 0.05
    # A gap this improbable, after which the asset came back, was a spell out of use.
    improbable_gap: float = 1e-3
    # Some assets come back after any silence.
    least_chance: float = 0.002
    # A record closed this many days before the others may only be late paperwork.
    paperwork_days: float = 30.0
    # An export cannot show an asset without orders, so with this share of them it is a list.
    idle_in_a_list: float = 0.05

    # The level of a rate. Most plants are steady; the rest drift by up to a half in a year.
    plant_rate: Motion = Motion(
        walks=((0, 6), (0.06, 1.6), (0.18, 1), (0.5, 0.25)),
        spells=((0, 3), (0.08, 1), (0.22, 0.7), (0.6, 0.15)),
        bursts=((0.01, 4), (0.1, 1), (0.35, 0.4)),
        seasons=((0, 8), (0.05, 0.6), (0.15, 0.8), (0.4, 0.6)),
        shifts=0.12,
        most_bins=160,
    )
    # Beside its plant's. A group's season can be far stronger, as a snow plough's is.
    group_rate: Motion = Motion(
        walks=((0, 6), (0.08, 1.5), (0.2, 1), (0.5, 0.4)),
        spells=((0, 4), (0.3, 0.6)),
        bursts=((0.01, 4), (0.2, 1), (0.6, 0.3)),
        seasons=((0, 12), (0.2, 0.4), (0.5, 0.4), (1.2, 0.2)),
        shifts=0.04,
    )
    # Prices often rise steadily.
    plant_amount: Motion = Motion(
        walks=((0, 2), (0.06, 1), (0.18, 1), (0.5, 0.5)),
        spells=((0, 3), (0.15, 1), (0.45, 0.5)),
        bursts=((0.01, 3), (0.3, 1)),
        trends=((0, 1), (0.08, 1), (0.3, 0.4)),
    )
    # The odds that an order records its amount follow a habit, which can change within a few years.
    plant_recording: Motion = Motion(
        walks=((0, 2), (0.12, 1), (0.4, 1), (1, 0.5)),
        spells=((0, 3), (0.15, 1), (0.45, 0.5)),
        bursts=((0.01, 3), (0.3, 1)),
        trends=((0, 1), (0.2, 1), (0.7, 0.6)),
    )
    group_amount: Motion = Motion(
        walks=((0, 4), (0.12, 1), (0.4, 0.5)), spells=NOTHING, bursts=((0.01, 3), (0.4, 1))
    )
    # A spell fades by 1/e in a quarter, and a trend in five years.
    spell_years: float = 0.25
    trend_years: float = 5.0
    # A bin is an upset if it lies so many deviations from the median of so many years on each side.
    upset_score: float = 2.5
    upset_years: float = 0.4
    # A season must have begun to repeat before it can be told from a spell.
    season_years: float = 1.5
    # A shift typically halves or doubles the rate. A plant that had none may yet have one.
    shift_variance: float = 0.5
    shifts_to_come: float = 0.03
    # With fewer events, a group's own level would stay at its prior.
    events_for_a_level: float = 30
    # The variance that a rate gains for each length of the record that the horizon reaches.
    beyond_the_record: float = 0.06

    # Attributes: the standard deviation of an effect on the log rate. Most have none.
    attribute_sizes: Grid = ((0, 6), (0.08, 1), (0.2, 1), (0.5, 1), (1.2, 0.5))
    curve_sizes: Grid = ((0, 12), (0.1, 1), (0.3, 1))
    # Groups are kinds of equipment, which are seldom alike.
    group_sizes: Grid = ((0, 1), (0.1, 1), (0.25, 1.5), (0.5, 2), (1, 2), (2, 1))

    # Risk. The shape of the assets' gamma factors is 1 over their variance.
    risk_shapes: Grid = (
        *((0.15, 1), (0.3, 2), (0.5, 4), (0.8, 6), (1.3, 8), (2, 8), (3.2, 8)),
        *((5, 8), (8, 7), (14, 6), (30, 5), (100, 4), (1000, 4)),
    )
    # Old counts fade with a half-life, in stretches, down to a floor. A floor of 1 never forgets.
    half_lives: Grid = ((0.25, 1), (0.6, 1), (1.5, 1), (4, 1))
    floors: Grid = ((0, 1), (0.1, 1), (0.3, 1), (1, 5))
    # Risks are learned by forecasting stretches of this many years, or a sixth of a short record.
    stretch_years: float = 0.5
    # The standard deviation of the effect of one feature of an asset's recent orders.
    history_sizes: Grid = ((0, 12), (0.005, 1), (0.015, 1), (0.04, 1), (0.1, 1), (0.25, 0.5))
    # Fewer failures than the first teach nothing of those, and than the second, of their products.
    events_for_history: float = 10
    events_for_interactions: float = 1_500
    # Age and use since new, or since the last failure, can each matter as much as an attribute.
    age_sizes: Grid = attribute_sizes
    # The half-lives, in stretches, of the counts among those features.
    history_half_lives: tuple[float, ...] = (0.15, 0.6, 2.5)

    # Use. The share of the clock that is the meter; it stays below 1, since idle assets fail too.
    meter_shares: Grid = ((0, 1), (0.35, 1), (0.7, 1), (0.97, 2))
    # Coming use is a mix of past paces, whose weights halve in these many years, and the group's.
    use_half_lives: tuple[float, ...] = (0.04, 0.4, 4.0)

    # Wear. The prior shares of a falling and of a rising hazard; the rest is a constant one.
    falling: float = 0.15
    rising: float = 0.45
    # The scales of the half-normal log of such a shape. A whole machine is a mix of parts, so
    # only one in twenty of those that wear has a shape above 4.
    falling_scale: float = 0.5
    rising_scale: float = 0.7
    # A shape below the first is no wear to speak of, and none above the second is believed.
    least_wear: float = 1.1
    steepest: float = 6.0
    # The prior shares of a maintenance that does nothing, and of one that renews.
    useless: float = 0.2
    perfect: float = 0.1
    # An asset may have run this many lengths of the record before it began.
    oldest: float = 3.0
    # Repairs within these days of earlier work may be the same job, or have been found by it.
    blind_days: tuple[int, ...] = (1, 2, 3, 5, 7, 10, 14)
    # An asset leaves its group's law at this log Bayes factor, since many assets are tried.
    own_law: float = 5.0
    # A law beside the age curve is preferred at this log Bayes factor, since the curve was fitted.
    beside_age: float = 2.0
    # Within this one of each other, both laws count alike in advice.
    rival_law: float = 8.0
    # A law is tried on this last share of the failures, and fails at this log Bayes factor.
    held_out: float = 0.3
    law_fails: float = 4.0
    # Each kind of PM adds a parameter, so rarer kinds than these act as the last of them.
    pm_kinds: int = 3
    # Advice needs the posterior's tails. A backtest's forecast needs only its middle.
    effort: Effort = Effort(128, 24, 24_000, 3)
    brief_effort: Effort = Effort(48, 6, 5_000, 12)

    # PM is regular if its latest gaps vary by less than this share of their mean. They must cover
    # some months, or the days of one shutdown would pass for a rhythm.
    regular_pm: float = 0.25
    rhythm_gaps: int = 8
    rhythm_days: float = 120.0
    # PM orders within these days of the last are one visit.
    visit_days: float = 3.0
    # A gap is steady if its log is this near its neighbour's. PM goes by the calendar if so many
    # gaps are; or, where there are enough assets to show that they share an interval, if one gap's
    # deviation is no more than sloppy.
    steady_gap: float = 0.12
    steady_share: float = 0.85
    sloppy_pm: float = 0.35
    assets_to_compare: int = 3
    # Among so many assets on the calendar, at least this share of the pairs have one interval.
    # Eight intervals give more than that, and uses that differ by half give less than half of it.
    assets_to_differ: int = 10
    shared_intervals: float = 0.09
    # Intervals within this factor are one.
    alike_intervals: float = 1.25
    # Repairs beside early PM count as its cause, unless PM would have found this share of them.
    found_among_early: float = 0.25
    # After so many of its intervals a PM has been missed, and after so many it has lapsed.
    missed_pm: float = 1.6
    lapsed_pm: float = 2.5

    # Doubts about the wear law itself, as standard deviations: of the failures that it says a
    # change adds or prevents, beside their number; of the PM that will really be saved or added,
    # likewise; and of the failures that a doubling adds for reasons that no law holds, beside all.
    doubt_of_law: float = 0.2
    doubt_of_practice: float = 0.06
    unseen_effect: float = 0.05
    # What the first and the last gain for each doubling beyond what the records show.
    doubt_beyond: float = 0.3
    unseen_beyond: float = 0.05
    # Mechanical wear mostly has a shape from 1.2 to 4: this median, and this deviation of its log.
    hidden_shape: float = 2.2
    hidden_spread: float = 0.3
    # Blurred records hide such wear with this chance. Short of a trial, advice takes it as sure.
    hidden_wear: float = 0.25
    # A PM that works leaves only a minor wear among failures by chance: how often, of what shape,
    # and at most what share of them.
    minor_wear: float = 0.5
    minor_shape: float = 2.5
    most_minor: float = 0.25
    # A trial takes so many assets and years. Its arms' PM must differ by so many standard errors,
    # since thousands of stretches are tried. Its factor lies between the last two, or
    # their inverses: a fleet's random halves can drift apart by almost 1.5.
    fewest_for_a_trial: int = 6
    shortest_trial: float = 0.5
    clear_trial: float = 4.0
    mildest_trial: float = 1.55
    boldest_trial: float = 5.0
    # In so many pairs of assets from the two arms, the one on trial must have moved further.
    parted_arms: float = 0.85

    # Age beyond wear, as standard deviations of what a doubling of age adds to the log rate: all
    # doublings alike, and each alone. A group's own curve is this share as large as the plant's.
    age_slope: float = 0.25
    age_bend: float = 0.12
    own_ageing: float = 0.5
    # Those of the yearly trend and of the effect of assets whose age is only a guess.
    age_trend: float = 0.08
    age_guess: float = 0.3
    # The share of failures that come however young an asset is, whatever its wear law says.
    ageless: float = 0.25
    # With this chance, some of an asset's own risk belongs to its place, and a new one inherits it.
    risk_of_the_place: float = 0.3
    # The deviation of the log of the risks within one kind of equipment, and the doubt of its log.
    own_spread: float = 0.55
    own_spread_doubt: float = 0.4
    # A group whose quartiles of risk differ by this factor is hardly one kind of equipment.
    mixed_group: float = 3.0

    # Components. The mean and the deviation of the log of a life's Weibull shape.
    part_shape: float = 0.3
    part_shape_spread: float = 0.6
    # A part wears at the first chance of a shape above 1, and hardly does below the second shape.
    part_wears: float = 0.98
    slight_wear: float = 1.4
    # A life needs so many failures. Positions are kept apart if this share of the orders name one.
    failures_for_a_life: int = 8
    positioned: float = 0.25
    # An order this soon after the last is the same job: in days, and as a share of the mean gap.
    same_job_days: float = 7.0
    same_job_share: float = 0.03
    # The chance that parts were new as the record began, although the data do not say so.
    began_new: float = 0.2
    # The least and the most share of lives that hide an order which named no part.
    hidden_renewals: tuple[float, float] = (0.01, 0.15)
    # A PM is taken to renew the part that it names, up to this log Bayes factor against.
    only_inspects: float = 3.0
    # The half-lives, in years, by which the mix of components may change.
    mix_half_lives: Grid = ((0.7, 1), (2, 1), (6, 1), (1e3, 3))
    # How many orders its group's mix counts for, in an asset's own.
    mix_weights: Grid = ((1, 1), (4, 1), (16, 1), (64, 1), (256, 1), (4096, 2))

    # Alerts look for these rises. A steady asset, or group, raises one less often than once in so
    # many years. No rate is known better than by so many failures, since it wanders.
    asset_jump: float = 5.0
    group_jump: float = 2.5
    asset_alarm: float = 10.0
    group_alarm: float = 30.0
    surest_asset: float = 25.0
    surest_group: float = 25.0

    # Amounts. Even a tail of index 1.5 leaves so wide a gap below its largest value only once in
    # 350 records, so what lies above one is taken for a slip of the keys.
    mistyped_gap: float = 50.0
    # Levels follow the amounts up to this quantile. What lies above is a steady load on top.
    body: float = 0.98
    # The standard deviation of the log of a group's typical size, and of an asset's beside it.
    group_amounts: Grid = group_sizes
    asset_amounts: Grid = ((0, 3), (0.07, 1), (0.15, 1), (0.3, 1), (0.6, 1), (1.2, 1), (2.4, 0.5))
    # With this many orders, a group's own mean counts as much as the estimate from its logs.
    orders_for_own_mean: float = 1.0


PRIORS = Priors()
