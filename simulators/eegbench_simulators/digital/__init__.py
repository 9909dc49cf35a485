"""A digital EEG: its converter, its export and its screen."""
