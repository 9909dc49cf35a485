"""Drivers for generators, relay boards, DC sources and voltmeters."""
