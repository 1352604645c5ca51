"""What operators have done, with their notes. An entry commits together with its effect."""

from dataclasses import astuple, dataclass

from monitor.engine.commands import Command
from monitor.records import iso
from monitor.store.database import Connection


@dataclass(frozen=True)
class Logged:
    seq: int  # the command's row in the inbox
    at: int  # by the wall clock
    action: str
    subject: str
    alarm_id: str
    note: str
    by: str
    refusal: str  # empty if it was carried out

    def public(self) -> dict[str, str]:
        shown = {name: value for name, value in vars(self).items() if name != "seq"}
        return shown | {"at": iso(self.at)}


def entry_for(command: Command, seq: int, at: int, refusal: str) -> Logged:
    subject = ", ".join(command.turbines)
    if command.alarm:
        subject += f" {command.alarm.kind}"
    if command.new_name:
        subject += f" to {command.new_name}"
    if command.start is not None:
        subject += f" from {iso(command.start)}"
    if command.end:
        subject += f" to {iso(command.end)}"
    alarm_id = command.alarm.id if command.alarm else ""
    return Logged(seq, at, command.action, subject, alarm_id, command.note or command.reason, command.by, refusal)


def write(db: Connection, entries: list[Logged]) -> None:
    db.executemany("INSERT OR REPLACE INTO actions VALUES (?, ?, ?, ?, ?, ?, ?, ?)", map(astuple, entries))


def logged(db: Connection, alarm_id: str | None = None) -> list[Logged]:
    """What was carried out, the oldest first."""
    query = "SELECT * FROM actions WHERE refusal = '' AND (?1 IS NULL OR alarm_id = ?1) ORDER BY seq"
    return [Logged(*row) for row in db.execute(query, (alarm_id,))]


def refusal_of(db: Connection, seq: int) -> str:
    row = db.execute("SELECT refusal FROM actions WHERE seq = ?", (seq,)).fetchone()
    return str(row[0]) if row else ""
