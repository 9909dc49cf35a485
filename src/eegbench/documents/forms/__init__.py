"""The forms that each standard prescribes."""
