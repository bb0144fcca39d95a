"""Running a job chunk by chunk, each under a lease."""
