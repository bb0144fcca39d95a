"""The review: the last plan beside what then happened, and the alerts."""
