"""Settings of the broker connection and the HTTP server."""

import os
import re
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from monitor.config.section import Section
from monitor.errors import InputError


class Login(Section):
    """The password is never a setting itself, so a config can be shown, logged or committed."""

    username: str | None = None
    password_file: Path | None = None
    password_env: str | None = None

    @model_validator(mode="after")
    def _one_password(self) -> Self:
        if self.password_file and self.password_env:
            raise ValueError("set password_file or password_env, not both")
        if (self.password_file or self.password_env) and not self.username:
            raise ValueError("a password needs a username")
        return self

    def password(self) -> str | None:
        """Read anew each time, so that a changed password needs no restart."""
        section = type(self).__name__.lower()
        if self.password_env:
            if password := os.environ.get(self.password_env):
                return password
            # Not its name: someone may have written the password there.
            raise InputError(f"{section}.password_env names an environment variable that is not set")
        if not self.password_file:
            return None
        try:
            password = self.password_file.read_text(encoding="utf-8-sig").rstrip("\r\n")
        except (OSError, UnicodeError) as error:
            cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
            raise InputError(f"{section}.password_file: cannot read {self.password_file}: {cause}") from None
        if not password:
            raise InputError(f"{section}.password_file: {self.password_file} is empty")
        return password


class MqttTls(Section):
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    lax_ca: bool = False

    @model_validator(mode="after")
    def _key_has_certificate(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        return self


class HttpTls(Section):
    cert_file: Path
    key_file: Path | None = None


class Mqtt(Login):
    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=1883, ge=1, le=65_535)
    websocket_path: str | None = None
    topic: str = "wind/{farm}/{turbine}/telemetry"
    protocol: Literal["auto", "5", "3.1.1"] = "auto"
    client_id: str | None = Field(default=None, min_length=1)
    keepalive_s: int = Field(default=30, ge=5, le=3_600)
    tls: MqttTls | None = None
    session_expiry_s: int = Field(default=7 * 86_400, ge=0, le=2**32 - 1)

    @field_validator("tls", mode="before")
    @classmethod
    def _switch(cls, tls: Any) -> Any:
        return {"true": {}, "yes": {}, "false": None, "no": None}.get(str(tls).lower(), tls)

    @field_validator("protocol", mode="before")
    @classmethod
    def _as_text(cls, protocol: Any) -> str:
        return str(protocol)

    @field_validator("websocket_path")
    @classmethod
    def _valid_path(cls, path: str | None) -> str | None:
        if path is not None and not re.fullmatch(r"/[!-~]*", path):
            raise ValueError("must be the path of a URL, such as /mqtt, with any space percent-encoded")
        return path

    @field_validator("topic")
    @classmethod
    def _valid_filter(cls, topic: str) -> str:
        levels = topic.split("/")
        if not topic or "\0" in topic:
            raise ValueError("must be an MQTT topic")
        if topic.startswith("$share/"):
            raise ValueError("a shared subscription would split a turbine's windows; divide work by farm")
        if topic.count("{turbine}") > 1 or topic.count("{tag}") > 1:
            raise ValueError("{turbine} and {tag} may each stand once")
        for place, level in enumerate(levels):
            rest = level.replace("{farm}", "").replace("{turbine}", "").replace("{tag}", "")
            if "{" in rest or "}" in rest:
                raise ValueError(f"unknown placeholder in {level!r}; there are {{farm}}, {{turbine}} and {{tag}}")
            if ("+" in level and level != "+") or ("#" in level and (level != "#" or place < len(levels) - 1)):
                raise ValueError("'+' must fill a level, and '#' must be the last level")
        return topic


class Http(Login):
    host: str = "127.0.0.1"
    port: int = Field(default=9310, ge=0, le=65_535)
    tls: HttpTls | None = None

    @model_validator(mode="after")
    def _whole_login(self) -> Self:
        if self.username and not (self.password_file or self.password_env):
            raise ValueError("username needs password_file or password_env")
        return self
