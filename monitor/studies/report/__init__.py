"""A month's account: what was made, what could have been, and where the rest went.

source → grid → potential → causes → losses, availability, events; ranking, warranted → summary → page
"""
