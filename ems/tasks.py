"""The two messages that workers take. Each is safe to deliver twice, or to lose."""

from typing import Any

from celery.signals import after_task_publish, beat_init
from django.utils import timezone

from ems.celery import app
from ems.runs.health import mark_beat_alive
from ems.runs.performing import perform
from ems.runs.schedule import hand_out_due


@app.task(name="ems.perform_run")
def perform_run(run_id: int) -> None:
    perform(run_id)


@app.task(name="ems.run_schedule")
def run_schedule() -> None:
    hand_out_due(now=timezone.now())


@beat_init.connect
def catch_up_at_once(**_: Any) -> None:
    after_task_publish.connect(mark_beat_alive)
    run_schedule.delay()
