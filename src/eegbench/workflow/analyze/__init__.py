"""Taking exports, pictures and worksheets into a run."""
