"""An alarm's page: what it costs now, its cause and its witnesses, and what operators have done about it."""

import hashlib
import hmac
import secrets
from contextlib import closing
from dataclasses import replace
from urllib.parse import quote

from monitor.engine.alarms.life_cycle import Span, spans
from monitor.engine.alarms.shared import SharedEvent
from monitor.engine.commands import Command
from monitor.engine.detectors.underperformance.detector import Underperformance
from monitor.engine.turbine import Turbine
from monitor.errors import InputError
from monitor.outputs.board import Board
from monitor.records import Kind
from monitor.render.html import render
from monitor.store import actions, daily, results
from monitor.store.commands import carry_out
from monitor.store.database import Connection, connect, transaction
from monitor.store.state_records import StateRecords
from monitor.web.alarm_words import told
from monitor.web.http import HTML, Reply, Route
from monitor.web.links import alarm_link, turbine_link

# The forms' buttons, and what each does to the page's own alarm.
_ACTIONS: dict[str, actions.AlarmAction] = {"ack": "ack", "ack_event": "ack", "dismiss": "dismiss", "accept": "accept"}
# A large farm's analysis looks for commands every five seconds.
_WAIT_S = 15.0


def alarm_routes(board: Board) -> dict[str, Route]:
    """`/alarm`, which takes its own forms only if a login is configured."""
    page = _AlarmPage(board)
    return {"/alarm": page.show} | ({"POST /alarm": page.act} if board.config.http.username else {})


def find_alarm(db: Connection, alarm_id: str) -> Span:
    """As the store has it. Raises `InputError` if there is none with this id."""
    if (turbine := daily.turbine_of_alarm(db, alarm_id)) is not None:
        for span in spans(results.alarms(db, turbine=turbine, early_too=True)):
            if span.raised.id == alarm_id:
                return span
    raise InputError(f"there is no alarm with the id {alarm_id!r}; the farm's page lists those that stand")


class _AlarmPage:
    def __init__(self, board: Board) -> None:
        self._board, self._config = board, board.config
        self._secret = secrets.token_bytes(32)

    def show(self, query: dict[str, str]) -> Reply:
        return Reply(self._page(query.get("id", "")), HTML)

    def act(self, form: dict[str, str]) -> Reply:
        """Carry out a form's action, and send the browser back to the page, so that a reload does not repeat it."""
        alarm_id, action = form.get("id", ""), form.get("action", "")
        note = form.get("note", "").strip()
        if not hmac.compare_digest(form.get("token", "").encode(), self._token(alarm_id).encode()):
            refusal = "this form is not from the running monitor, which may have been restarted. Try again below"
            return Reply(self._page(alarm_id, refusal=refusal), HTML, status=403)
        if action not in _ACTIONS:
            return Reply(f"the action must be one of {', '.join(_ACTIONS)}\n", status=400)
        by = self._config.http.username or ""
        try:
            if action == "ack_event":
                self._queue_acks_of_event(alarm_id, actions.checked_note(note), by)
            # Commands take effect in their order, so this one's wait covers those before it.
            is_done = actions.act_on_alarm(self._config, alarm_id, _ACTIONS[action], note, by=by, wait_s=_WAIT_S)
        except InputError as error:
            return Reply(self._page(alarm_id, refusal=str(error), note=note), HTML, status=409)
        if not is_done:
            return Reply(self._page(alarm_id, is_queued=True), HTML, status=202)
        return Reply("done\n", status=303, headers={"Location": f"alarm?id={quote(alarm_id, safe='')}"})

    def _queue_acks_of_event(self, alarm_id: str, note: str, by: str) -> None:
        """For the other alarms of the shared event that this one is part of."""
        event = self._event_of(alarm_id)
        others = set(event.alarm_ids if event else ()) - {alarm_id}
        for status in self._board.turbines:
            for alarm in status.alarms:
                if alarm.id in others and not alarm.acknowledged:
                    carry_out(Command("ack", [alarm.turbine], alarm=alarm, note=note, by=by), self._config, wait_s=0)

    def _event_of(self, alarm_id: str) -> SharedEvent | None:
        return next((event for event in self._board.shared_events() if alarm_id in event.alarm_ids), None)

    def _token(self, alarm_id: str) -> str:
        """Another site cannot read our pages, and so cannot know it."""
        return hmac.new(self._secret, alarm_id.encode(), hashlib.sha256).hexdigest()

    def _page(self, alarm_id: str, *, refusal: str = "", note: str = "", is_queued: bool = False) -> str:
        with closing(connect(self._config.state_dir)) as db, transaction(db, write=False):
            span, log = find_alarm(db, alarm_id), actions.logged(db, alarm_id)
            name = span.latest.turbine
            status = next((one for one in self._board.turbines if one.name == name), None)
            if status and not span.cleared:
                span = replace(span, raised=next((one for one in status.alarms if one.id == alarm_id), span.raised))
            witnesses = []
            if status and not span.cleared and span.raised.kind == Kind.UNDERPERFORMANCE:
                # A copy from the last commit: the live turbine belongs to the analysis thread.
                turbine = Turbine(results.names(db).index(name), name, StateRecords(db), self._config)
                witnesses = turbine.detector(Underperformance).witnesses()
        return render(
            "alarm.html",
            zone=self._config.farm.timezone,
            farm=self._config.farm,
            span=span,
            told=told(span.raised, status.cost_now(span.latest) if status else span.latest.cost),
            status=status,
            witnesses=witnesses,
            event=self._event_of(alarm_id),
            log=log,
            problems=self._board.unready(),
            token=self._token(alarm_id) if self._config.http.username else None,
            can_accept=actions.can_accept(span.raised),
            longest_note=actions.LONGEST_NOTE,
            refusal=refusal,
            note=note,
            is_queued=is_queued,
            here=alarm_link(span.raised),
            back=turbine_link(name),
        )
