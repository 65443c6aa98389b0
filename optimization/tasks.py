"""Planning as background work. Each task returns the id of what it stored, and is safe to repeat."""

from datetime import date

from celery import shared_task
from django.utils import timezone

from tenants.models import Strata


@shared_task(name="optimization.plan_day")
def plan_day_task(strata_code: str, day: str, hindsight: bool = False) -> int:
    from optimization.plans.planning import plan_day

    return plan_day(Strata.named(strata_code), date.fromisoformat(day), now=timezone.now(), hindsight=hindsight).pk


@shared_task(name="optimization.replan")
def replan_task(strata_code: str) -> int:
    from optimization.plans.planning import replan

    return replan(Strata.named(strata_code), now=timezone.now()).pk
