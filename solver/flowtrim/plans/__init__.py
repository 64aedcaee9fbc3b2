"""One given plan: its timetable, its network, and its cheapest compression."""
