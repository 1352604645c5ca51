"""Sparkplug and OPC UA report by exception, so on their live streams every signal is held unless the config says."""

from monitor.config.settings import Config, Window

_FORMATS = ("sparkplug", "opcua")


class ByException(Window):
    """The window settings of a stream whose format, and not `window.on_change`, says that values are held."""


def for_live_stream(config: Config) -> Config:
    """The config as it applies to what arrives over MQTT. Recorded files keep the config as it was written."""
    written = config.window.model_fields_set
    if config.payload.format not in _FORMATS or "on_change" in written:
        return config
    settings = config.window.model_dump(include=written)
    return config.model_copy(update={"window": ByException(**settings, on_change=config.signals)})
