"""Settings that say what the messages on `mqtt.topic` look like."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from monitor.config.section import Section

_FORMATS_OF = {
    "samples": ("json",),
    "quality": ("json", "value"),
    "good_quality": ("json", "value", "kepware"),
    "rebirth": ("sparkplug",),
    "stamp_on_arrival": ("json",),
}


class Payload(Section):
    format: Literal["json", "value", "kepware", "opcua", "sparkplug"] = "json"
    tag_pattern: str | None = None
    samples: str | None = Field(default=None, min_length=1)
    quality: str | None = Field(default=None, min_length=1)
    good_quality: tuple[str, ...] = ()
    rebirth: bool = False
    stamp_on_arrival: bool = False
    decimal: Literal["point", "comma"] | None = None

    @field_validator("good_quality", mode="before")
    @classmethod
    def _one_or_many(cls, codes: Any) -> Any:
        codes = [codes] if isinstance(codes, str | int) else codes
        return [str(code) for code in codes] if isinstance(codes, list) else codes

    @field_validator("tag_pattern")
    @classmethod
    def _valid_pattern(cls, pattern: str | None) -> str | None:
        if pattern is None:
            return None
        if pattern.count("{tag}") != 1 or pattern.count("{turbine}") > 1:
            raise ValueError("must hold {tag} once, and {turbine} at most once")
        if {"{", "}"} & set(pattern.replace("{tag}", "").replace("{turbine}", "")):
            raise ValueError("unknown placeholder; there are {turbine}, {tag} and *")
        if any(left + right in pattern for left in "}*" for right in "{*"):
            raise ValueError("{turbine}, {tag} and * need a separator between them")
        return pattern

    @model_validator(mode="after")
    def _keys_fit_the_format(self) -> Self:
        for key, formats in _FORMATS_OF.items():
            if getattr(self, key) and self.format not in formats:
                raise ValueError(f"{key} is for format {' or '.join(formats)}, not {self.format}")
        return self
