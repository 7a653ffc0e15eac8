"""Running the notebooks and building the site, behind the `alm` command."""
