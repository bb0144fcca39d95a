"""The plan by component: the Pareto, lives, change-outs and stock; and up the hierarchy."""
