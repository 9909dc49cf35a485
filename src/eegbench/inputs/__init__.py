"""What people type: the rack, EUT and answers files, quantities and channel names."""
