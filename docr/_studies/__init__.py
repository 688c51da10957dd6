"""Studies: many seeded runs, planned, spread over workers and stored."""
