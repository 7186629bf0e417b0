"""The jobs, and the schedule and sensor that start them."""

import json
import time
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import dagster as dg

from ap_platform.defs.collecting import COLLECTED
from ap_platform.engine.arrivals import Watch, listing
from ap_platform.errors import UserError, plain_message
from ap_platform.files.atomic import read_json
from ap_platform.stages import stamps_of
from ap_platform.study.folder import Study
from ap_platform.study.settings import Refresh

JOB, COLLECTING_JOB = "refresh", "collect_and_refresh"
_SENSOR_SECONDS = 5


def jobs(collects: bool) -> list[Any]:
    """`run` and the sensor start the first, which collects nothing."""
    everything = dg.AssetSelection.all()
    offline = everything - dg.AssetSelection.assets(COLLECTED) if collects else everything
    found = [dg.define_asset_job(JOB, offline, description="Bring the whole study up to date.")]
    if collects:
        about = "Fetch what is new from Bluesky, and then bring the study up to date."
        found.append(dg.define_asset_job(COLLECTING_JOB, everything, description=about))
    return found


def _what_is_out_of_date(study: Study) -> dg.RunRequest | None:
    try:
        stale = stamps_of(study).out_of_date()
    except UserError:
        return dg.RunRequest()  # The run then fails with the message, where people look for it.
    return dg.RunRequest() if stale else None


def schedules(folder: Path, refresh: Refresh, collects: bool) -> list[dg.ScheduleDefinition]:
    def on_tick(_: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        if collects:  # Only the servers know what has changed.
            return dg.RunRequest()
        return _what_is_out_of_date(Study.open(folder)) or dg.SkipReason("Nothing has changed.")

    if not refresh.cron:
        return []
    try:
        return [
            dg.ScheduleDefinition(
                "scheduled_refresh",
                cron_schedule=refresh.cron,
                execution_timezone=refresh.timezone,
                job_name=COLLECTING_JOB if collects else JOB,
                execution_fn=on_tick,
                default_status=dg.DefaultScheduleStatus.RUNNING,
            )
        ]
    except dg.DagsterInvalidDefinitionError:
        raise UserError(
            f"refresh.cron ({refresh.cron!r}) and refresh.timezone ({refresh.timezone!r}) must be "
            'like "0 6 * * *" and "America/Chicago".'
        ) from None


def new_files_sensor(folder: Path, refresh: Refresh) -> dg.SensorDefinition:
    @dg.sensor(
        job_name=JOB,
        description="Starts a refresh when tweet files have changed, and then stopped growing.",
        minimum_interval_seconds=_SENSOR_SECONDS,
        default_status=dg.DefaultSensorStatus.RUNNING
        if refresh.watch
        else dg.DefaultSensorStatus.STOPPED,
    )
    def new_files(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        try:
            study, now = Study.open(folder), time.time()
            current = listing(study)
        except (UserError, OSError) as error:
            context.update_cursor(context.cursor or json.dumps(asdict(Watch("", 0, ""))))
            return dg.SkipReason(plain_message(error))
        last_read = read_json(study.work / "listing.json")
        # Opening the UI on a study that has never run must not start hours of training.
        first = Watch(current, now, last_read or current)
        watch = Watch(**json.loads(context.cursor)) if context.cursor else first
        watch = watch.after_seeing(current, now)
        is_due = watch.is_due(now, study.settings.refresh.settle_seconds)
        context.update_cursor(
            json.dumps(asdict(replace(watch, handled=current) if is_due else watch))
        )
        if is_due and current != last_read:
            return dg.RunRequest()
        return dg.SkipReason(
            "No new files." if watch.handled == current else "Waiting for files to settle."
        )

    return new_files
