"""A file for each public call that computes something, and what several of them share."""
