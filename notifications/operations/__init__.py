"""Every write to notices and their deliveries."""
