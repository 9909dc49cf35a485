"""`python -m eegbench`, for where the scripts folder is not on the path."""

from eegbench.cli.main import main

main()
