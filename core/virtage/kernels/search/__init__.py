"""The search for the highest peak of the likelihood. `maximum.py` leads it."""
