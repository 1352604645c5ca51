"""From findings to alarms: their life cycle, cost and wording."""
