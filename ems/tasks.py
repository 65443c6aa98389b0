from ems.celery import app
from ems.runs.performing import perform


@app.task(name="ems.perform_run")
def perform_run(run_id: int) -> None:
    perform(run_id)
