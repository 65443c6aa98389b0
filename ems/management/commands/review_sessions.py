"""List the charging sessions that wait for review, or accept or reject one."""

from argparse import ArgumentParser
from typing import Any

from django.utils import timezone

from ems.management import arguments, files
from ems.management.base import EmsCommand
from tenants.errors import Refusal
from tenants.metering.models import ChargingSession
from tenants.metering.series import MWH_PER_KWH
from tenants.metering.sessions.review import accept_session, held_sessions, recheck_sessions, reject_session
from tenants.models import Strata


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        action = parser.add_mutually_exclusive_group()
        action.add_argument("--accept", type=int, metavar="ID", help="bill this session")
        action.add_argument("--reject", type=int, metavar="ID", help="never bill this session")
        action.add_argument("--recheck", action="store_true", help="judge them again, as after adding a tag")
        corrections = parser.add_argument_group("with --accept")
        corrections.add_argument("--account", metavar="ACCOUNT", help="who pays")
        corrections.add_argument("--kwh", type=files.number, help="its real energy")
        corrections.add_argument("--end", metavar="TIME", help="its real end, such as '2025-02-03 09:30'")
        arguments.add_json(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        strata = Strata.named(options["strata"])
        done = self._act(strata, options)
        held = [_describe(strata, session) for session in held_sessions(strata)]
        if options["json"]:
            self.say_json({"held": held})
        elif done or not held:
            self.say(f"{done} Waiting for review: {len(held):,}.".strip())
        else:
            self.say_table(
                ["ID", "Charger", "Start", "End", "kWh", "Account", "Why"],
                [
                    [(cell or "")[:16] if key in ("start", "end") else cell or "" for key, cell in row.items()]
                    for row in held
                ],
                text_columns=7,
            )

    def _act(self, strata: Strata, options: dict[str, Any]) -> str:
        now = timezone.now()
        if options["accept"] is not None:
            session = accept_session(
                strata,
                options["accept"],
                now=now,
                account_code=options["account"],
                energy_kwh=options["kwh"],
                ended_at=files.instant(options["end"], strata.zone) if options["end"] else None,
            )
            return f"Session {session.pk} is accepted, for {session.account}."
        if any(options[name] is not None for name in ("account", "kwh", "end")):
            raise Refusal.because("correction_without_accept", "--account, --kwh and --end go with --accept ID.")
        if options["reject"] is not None:
            return f"Session {reject_session(strata, options['reject'], now=now).pk} is rejected."
        return f"Now accepted: {recheck_sessions(strata, now=now):,}." if options["recheck"] else ""


def _describe(strata: Strata, session: ChargingSession) -> dict[str, Any]:
    return {
        "id": session.pk,
        "charger": session.charger.code,
        "start": session.started_at.astimezone(strata.zone).isoformat(),
        "end": session.ended_at and session.ended_at.astimezone(strata.zone).isoformat(),
        "kwh": f"{session.energy_mwh / MWH_PER_KWH:.3f}",
        "account": session.account and session.account.code,
        "reason": session.reason,
    }
