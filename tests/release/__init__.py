"""What release 0.1.0 did, as a user sees it: the cases, their results, and the script that wrote these."""
