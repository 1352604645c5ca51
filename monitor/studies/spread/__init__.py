"""`spread`: how a fault spreads across a farm.

A turbine that recovers within an episode counts as flags that failed to show. A run of flags is followed for a day and
is then unknown, which the network takes as not hit. A log's event without an end covers one step, and a turbine with no
events in the log is left out.
"""
