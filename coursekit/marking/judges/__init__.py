"""Instance builders and judges that the test cells of one topic share."""
