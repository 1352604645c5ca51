"""State in SQLite: the inbox of samples, the engine's records, its results, and the outbox."""
