"""Reading masters and submissions, and repairing what students did to them."""
