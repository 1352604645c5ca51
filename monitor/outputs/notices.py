"""What an operator should know about the link and the data, short of the daemon not being ready."""

import logging
import time
from dataclasses import dataclass

log = logging.getLogger(__name__)
# Subjects can come from users' messages, and must not fill the memory or the page.
_MOST_OF_A_KIND = 20


@dataclass(frozen=True)
class Notice:
    kind: str  # one of a few words; it labels a metric
    subject: str
    text: str  # the cause, the place and a step that works
    since: float
    expires: float


class Notices:
    """Each is logged when it begins, and shown until it is withdrawn or lapses. One thread writes each kind."""

    def __init__(self) -> None:
        self._by_kind: dict[str, dict[str, Notice]] = {}

    def post(self, kind: str, text: str, *, subject: str = "", lasts_s: float = float("inf")) -> None:
        """Posting it again brings its text up to date, and makes it last."""
        now = time.time()
        standing = {key: one for key, one in self._by_kind.get(kind, {}).items() if one.expires > now}
        before = standing.get(subject)
        if not before:
            if len(standing) >= _MOST_OF_A_KIND:
                return
            log.warning("notice", extra={"kind": kind, "subject": subject, "cause": text})
        standing[subject] = Notice(kind, subject, text, before.since if before else now, now + lasts_s)
        self._by_kind[kind] = standing

    def withdraw(self, kind: str, subject: str = "") -> None:
        if subject in (standing := self._by_kind.get(kind, {})):
            self._by_kind[kind] = {key: one for key, one in standing.items() if key != subject}
            log.info("notice ended", extra={"kind": kind, "subject": subject})

    def standing(self) -> list[Notice]:
        now = time.time()
        return [one for notices in list(self._by_kind.values()) for one in notices.values() if one.expires > now]
