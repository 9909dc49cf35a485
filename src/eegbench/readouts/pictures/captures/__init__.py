"""Pictures of the stored recording in the EUT's viewer, which are read against its raw export."""
