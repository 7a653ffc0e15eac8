"""The closing chapter: capital held against what happened to US insurers."""
