"""The strata's statements and accounting exports."""
