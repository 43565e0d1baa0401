"""Values as people write and read them: times, numbers, recurrence rules and store locations."""
