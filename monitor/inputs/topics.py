"""Topic names: the filter that telemetry arrives on, and names made safe to stand in a topic."""

import re

from monitor.config import Config

_RESERVED = re.compile(r"[/+#\x00-\x1f\x7f-\x9f\ufdd0-\ufdef\ufffe\uffff]")


def level(name: str) -> str:
    """A name as one topic level. What MQTT reserves or forbids is percent-encoded."""
    return _RESERVED.sub(lambda found: "".join(f"%{byte:02X}" for byte in found[0].encode()), name)


class TopicPattern:
    """`mqtt.topic`, where `{farm}` is the farm's name and any other placeholder matches within a level.

    But `{tag}` spans levels if the config names a tag that does.
    """

    def __init__(self, config: Config, topic: str | None = None) -> None:
        """`topic` stands in for `mqtt.topic`."""
        self._farm = level(config.farm.name)
        self._levels = (topic or config.mqtt.topic).split("/")
        wild = ["+" if "{" in part.replace("{farm}", "") else part for part in self._levels]
        tags = [config.payload.tag_pattern or "", *config.columns.values()]
        self._deep_tags = config.payload.format == "value" and any("/" in tag for tag in tags)
        tag_levels = [index for index, part in enumerate(self._levels) if "{tag}" in part and self._deep_tags]
        if tag_levels:
            wild[tag_levels[0] :] = ["#"]
        self.filter = "/".join(wild).replace("{farm}", self._farm)
        pattern = "/".join(self._regex(part) for part in self._levels)
        self._match = re.compile(
            pattern.replace("/(?#rest)", "(?:/.*)?").replace("(?#rest)", ".*"), re.DOTALL
        ).fullmatch

    def match(self, topic: str) -> dict[str, str] | None:
        """The placeholders' values, or None if the topic is not ours."""
        found = self._match(topic)
        return found.groupdict() if found else None

    def overhears(self, topic: str) -> bool:
        """Whether a topic that does not match arrives only because the filter had to be wider than the pattern."""
        levels = zip(self.filter.split("/"), topic.split("/"), strict=False)
        return self._deep_tags and all(wanted in ("+", "#", sent) for wanted, sent in levels)

    def topic(self, turbine: str) -> str:
        """Where this turbine's samples can be published."""
        levels = ["telemetry" if part in "+#" and part else part for part in self._levels]
        names = {"{farm}": self._farm, "{turbine}": level(turbine)}
        return re.sub(r"\{\w+\}", lambda found: names.get(found[0], found[0]), "/".join(levels))

    def _regex(self, part: str) -> str:
        if part in ("+", "#"):
            return "[^/]*" if part == "+" else "(?#rest)"
        pieces = re.split(r"\{(\w+)\}", part)
        placeholders = {
            "farm": re.escape(self._farm),
            "turbine": "(?P<turbine>[^/]+)",
            "tag": "(?P<tag>.+)" if self._deep_tags else "(?P<tag>[^/]+)",
        }
        return "".join(placeholders[piece] if index % 2 else re.escape(piece) for index, piece in enumerate(pieces))
