"""Each user's home and group together, their activity and their ties."""
