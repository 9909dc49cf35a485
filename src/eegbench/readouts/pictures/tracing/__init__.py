"""Pictures of traces, scanned or drawn, as lines of ink in millimetres."""
