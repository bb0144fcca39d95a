"""What is due: each asset's next PM."""
