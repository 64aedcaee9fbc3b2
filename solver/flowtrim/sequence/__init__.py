"""One given sequence: its timetable and its cheapest compression."""
