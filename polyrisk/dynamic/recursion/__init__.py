"""What measures and programs on a tree share: payments, stopping times and steps."""
