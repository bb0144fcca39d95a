"""What if: scenarios as they are asked for, checked, and answered."""
