"""A building's daily work: its plans, and its settlement up to yesterday."""

from datetime import date

from billing.documents import figures
from billing.periods.months import refresh_months
from ems.runs.jobs import Job, Outcome
from optimization.models import Plan
from tenants.timeline import ONE_DAY


def plan(job: Job, day: str | None = None) -> Outcome:
    """Plans `day`, or else today and tomorrow. A day that is over is never caught up: nothing could follow its plan."""
    from optimization.plans.planning import plan_day

    days = [date.fromisoformat(day)] if day else _days_to_plan(job)
    return _describe([plan_day(job.strata, each, now=job.now) for each in days])


def _days_to_plan(job: Job) -> list[date]:
    local = job.now.astimezone(job.strata.zone)
    today = local.date()
    under_way = local.hour > 0 and job.strata.plans.filter(kind=Plan.Kind.DAY, day=today).exists()
    return [today + ONE_DAY] if under_way else [today, today + ONE_DAY]


def replan(job: Job) -> Outcome:
    from optimization.plans import planning

    return _describe([planning.replan(job.strata, now=job.now)])


def _describe(plans: list[Plan]) -> Outcome:
    summary = "Planned " + " and ".join(figures.day(each.day) for each in plans) + "."
    shortfalls = dict.fromkeys(shortfall["description"] for each in plans for shortfall in each.shortfalls)
    return Outcome(" ".join([summary, *shortfalls]), {"plans": [each.pk for each in plans]})


def settle(job: Job) -> Outcome:
    refreshed = refresh_months(job.strata, now=job.now)
    months = job.strata.settled_months
    details = {"months": [month.first_day for month in refreshed]}
    if problem := months.exclude(problem="").values_list("problem", flat=True).first():
        return Outcome(problem, details, waiting=True)
    last_day = months.values_list("last_day", flat=True).last()
    if last_day is None:
        return Outcome("There are no readings to settle yet.", details)
    return Outcome(f"Settled up to {figures.day(last_day)}.", details)
