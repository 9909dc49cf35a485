"""Certificates, reports and the files that a LIMS imports."""
