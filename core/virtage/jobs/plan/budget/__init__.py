"""The budget: the outlook by part and period, beside last year."""
