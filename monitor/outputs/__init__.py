"""Results out: MQTT, metrics and the result files."""
